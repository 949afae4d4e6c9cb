/* Products of a field that no solver filled: any layout and partition, moves, and checkpoints. */
#include "base/collective.h"
#include "base/memory.h"
#include "products/products.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum { R, Z, MU, PHI };
enum { MOMENTS, CUT, MAP };

static const char deck_text[] =
    "[problem]\ngeometry = axial\nt_end = 1\ninitial = 0\ninflow = 0\n"
    "[r]\nmin = 0\nmax = 1\ncells = 19\n[z]\nmin = 0\nmax = 1\ncells = 2\n"
    "[mu]\ncells = 4\n[phi]\ncells = 3\n[scheme]\ndegree = 1\n"
    "[product.moments]\nkind = angular_moments\n"
    "[product.cut]\nkind = slice\nmu = -0.9\nsubdivide = 2\n"
    "[product.map]\nkind = limiter\nkeep = r, phi\nmu = -0.9\n"
    "[product.spot]\nkind = slice\nr = 0.99\nz = 0.1\nmu = 0\nphi = 3\n"
    "[product.column]\nkind = integral\nover = r\nweight = exp(r)\n"
    "[product.tied]\nkind = integral\nover = z, phi\nweight = z * mu\n";

typedef enum { NODES_INSIDE, NODES_OUTSIDE_BACKWARDS, BLOCKED } layout;

typedef struct {
    bl_deck *deck;
    bl_domain *domain;
    bl_field field;
    double *storage;
    bl_products *products;
} host;

static bl_error error;

static void succeeds(bl_status status) {
    if (status != BL_OK) fail_msg("%s", error.message);
}

/* Rough, so that no wrong weight or offset can hide. */
static double value_at(const int cell[], int node) {
    return 1 +
           sin(cell[R] + 31.0 * cell[Z] + 17.0 * cell[MU] * (cell[PHI] + 1) + 7.0 * node * node);
}

static void lay_out(host *h, layout kind) {
    bl_field *field = &h->field;
    const int *count = field->block.count;
    const bl_index row = (count[R] + 7) / 8 * 8;
    const bl_index cells = row * count[Z] * count[MU] * count[PHI];
    const bl_index unit = kind == NODES_OUTSIDE_BACKWARDS ? -1 : 16;
    const bl_index node = kind == NODES_INSIDE ? 1 : kind == BLOCKED ? 8 : -cells;
    const bl_index cell_stride[] = {unit, unit * row * count[PHI],
                                    unit * row * count[PHI] * count[Z], unit * row};
    const bl_index node_stride[] = {2 * node, 8 * node, node, 4 * node};
    succeeds(bl_field_set_strides(field, cell_stride, node_stride, &error));
    for (int i = 0; i < count[R] && kind == BLOCKED; i++)
        field->cell_offset[R][i] = i / 8 * 8 * 16 + i % 8;
    succeeds(BL_NEW(h->storage, 16 * cells + 1, &error));
    for (bl_index k = 0; k <= 16 * cells; k++) h->storage[k] = NAN;
    field->values = h->storage + (unit < 0 ? 16 * cells : 0);
}

/* Along z there are fewer cells than three ranks, so rank 0's block is then empty. */
static host *host_new(MPI_Comm comm, int split, layout kind, const char *override) {
    host *h = calloc(1, sizeof *h);
    const bl_deck_source source = {.path = "products.ini",
                                   .text = deck_text,
                                   .n_overrides = override ? 1 : 0,
                                   .overrides = &override,
                                   .spaces = bl_geometry_spaces()};
    succeeds(bl_deck_parse(&source, &h->deck, &error));
    succeeds(bl_domain_new(h->deck, &h->domain, &error));
    h->field = (bl_field){.grid = h->domain->grid, .comm = comm};
    bl_block *block = &h->field.block;
    for (int a = 0; a < BL_MAX_AXES; a++) block->count[a] = a <= PHI ? h->deck->axis[a].cells : 1;
    const int along = block->count[split];
    block->first[split] = along * bl_rank(comm) / bl_ranks(comm);
    block->count[split] = along * (bl_rank(comm) + 1) / bl_ranks(comm) - block->first[split];
    lay_out(h, kind);
    bl_index offset[BL_MAX_CELL_NODES];
    bl_field_node_offsets(&h->field, offset);
    for (bl_cursor c = bl_field_cursor(&h->field); c.values; bl_cursor_next(&c)) {
        int cell[BL_MAX_AXES];
        for (int a = 0; a < BL_MAX_AXES; a++) cell[a] = block->first[a] + c.cell[a];
        for (int node = 0; node < 16; node++) c.values[offset[node]] = value_at(cell, node);
    }
    succeeds(bl_products_new(h->deck, h->domain, &h->field, &h->products, &error));
    return h;
}

static void host_release(host *h) {
    bl_products_release(h->products);
    bl_field_release_offsets(&h->field);
    free(h->storage);
    bl_domain_release(h->domain);
    bl_deck_release(h->deck);
    free(h);
}

/* One stage, in which the limiter acts with `theta` on the cells whose r index is `r`. */
static void limit(const host *h, int r, double theta) {
    int count = 0;
    bl_tally *tally = bl_products_tallies(h->products, &count)[0];
    assert_int_equal(count, 1);
    const bl_block *region = &tally->region;
    tally->stages++;
    if (r < region->first[R] || r >= region->first[R] + region->count[R]) return;
    for (int phi = 0; phi < region->count[PHI]; phi++) {
        const bl_index bin = (r - region->first[R]) * tally->stride[R] + phi * tally->stride[PHI];
        tally->array[BL_TALLY_LIMITED][bin] += region->count[Z];
        tally->array[BL_TALLY_THETA][bin] = fmin(tally->array[BL_TALLY_THETA][bin], theta);
    }
}

static bl_frame reduce(const host *h) {
    bl_frame frame = {0};
    succeeds(bl_products_reduce(h->products, &frame, NULL, &error));
    assert_int_equal(frame.n_products, bl_rank(h->field.comm) == 0 ? h->deck->n_products : 0);
    return frame;
}

static const double *values(const bl_frame *frame, int product, const char *name) {
    return bl_arrays_find(&frame->products[product].cell_data, name)->values;
}

/* Releases both hosts. */
static void assert_same_next_frame(host *h, host *reference) {
    bl_frame found = reduce(h);
    bl_frame expected = reduce(reference);
    for (int p = 0; p < found.n_products; p++)
        for (int k = 0; k < expected.products[p].cell_data.count; k++) {
            const bl_array *array = &expected.products[p].cell_data.item[k];
            for (bl_index i = 0; i < array->tuples * array->components; i++)
                assert_true(fabs(values(&found, p, array->name)[i] - array->values[i]) < 1e-14);
        }
    bl_frame_clear(&found);
    bl_frame_clear(&expected);
    host_release(h);
    host_release(reference);
}

static host *whole(const char *override) {
    return host_new(MPI_COMM_SELF, R, NODES_INSIDE, override);
}

static void j_is_the_sum_over_nodes(void **state) {
    (void)state;
    host *h = whole(NULL);
    bl_frame frame = reduce(h);
    for (int bin = 0; bin < 19 * 2; bin++) {
        const double *r = &h->domain->grid->axis[R].nodes[2 * (bin % 19)];
        double sum = 0;
        for (int angle = 0; angle < 4 * 3; angle++)
            for (int node = 0; node < 16; node++)
                sum +=
                    r[node / 8] * value_at((int[]){bin % 19, bin / 19, angle / 3, angle % 3}, node);
        assert_true(fabs(values(&frame, MOMENTS, "J")[bin] - sum / (96 * (r[0] + r[1]))) < 1e-14);
    }
    bl_frame_clear(&frame);
    host_release(h);
}

static void layout_and_partition_do_not_matter(void **state) {
    (void)state;
    for (layout kind = NODES_INSIDE; kind <= BLOCKED; kind++)
        for (int split = R; split <= PHI; split++) {
            host *h = host_new(MPI_COMM_WORLD, split, kind, NULL);
            host *reference = whole(NULL);
            limit(h, 11, 0.5);
            limit(reference, 11, 0.5);
            assert_same_next_frame(h, reference);
        }
}

/* The volume element is r dr dz dmu dphi, and each Gauss node has half of its cell's width. */
static bl_census direct_census(const host *h) {
    bl_census census = {.min = INFINITY, .max = -INFINITY};
    for (int k = 0; k < 19 * 2 * 4 * 3; k++)
        for (int node = 0; node < 16; node++) {
            const double f = value_at((int[]){k % 19, k / 19 % 2, k / 38 % 4, k / 152}, node);
            census.particles += h->domain->grid->axis[R].nodes[2 * (k % 19) + node / 8] * f;
            census.min = fmin(census.min, f);
            census.max = fmax(census.max, f);
        }
    census.particles *= 2 * M_PI / (19 * 2 * 4 * 3 * 16);
    return census;
}

static void a_census_is_the_same_alone_and_on_the_products_pass(void **state) {
    (void)state;
    for (layout kind = NODES_INSIDE; kind <= BLOCKED; kind++)
        for (int split = R; split <= PHI; split++) {
            host *h = host_new(MPI_COMM_WORLD, split, kind, NULL);
            bl_frame frame = {0};
            bl_census_taker taker = bl_census_begin(&h->field);
            succeeds(bl_products_reduce(h->products, &frame, &taker, &error));
            /* Where the angles are folded into short rows, those carry no census. */
            if (split >= MU) assert_int_equal(taker.has_rows, bl_block_cells(&h->field.block) > 0);
            const bl_census found[] = {bl_census_end(&taker), bl_field_census(&h->field)};
            const bl_census expected = direct_census(h);
            for (int k = 0; k < 2; k++) {
                assert_true(fabs(found[k].particles / expected.particles - 1) < 1e-13);
                assert_true(found[k].min == expected.min && found[k].max == expected.max);
            }
            bl_frame_clear(&frame);
            host_release(h);
        }
}

static void a_moved_slice_is_the_decks_slice_there(void **state) {
    (void)state;
    host *h = host_new(MPI_COMM_WORLD, MU, BLOCKED, NULL);
    succeeds(bl_products_move(h->products, "cut", "mu", 0.9, &error));
    const struct {
        const char *product, *axis;
        double value;
        const char *says;
    } bad[] = {{"cat", "mu", 0, "no product named 'cat'"},
               {"cut", "r", 0, "it fixes mu"},
               {"moments", "r", 0, "no axis"},
               {"cut", "mu", 1.5, "mu = 1.5 is outside"},
               {"cut", "mu", NAN, "outside"}};
    for (size_t k = 0; k < sizeof bad / sizeof *bad; k++) {
        assert_int_equal(
            bl_products_move(h->products, bad[k].product, bad[k].axis, bad[k].value, &error),
            BL_BAD_INPUT);
        assert_non_null(strstr(error.message, bad[k].says));
    }
    assert_same_next_frame(h, whole("product.cut.mu=0.9"));
}

static void a_map_counts_anew_only_in_another_cell(void **state) {
    (void)state;
    host *h = host_new(MPI_COMM_WORLD, MU, BLOCKED, NULL);
    host *reference = whole("product.map.mu=0.9");
    limit(h, 3, 0.1);
    succeeds(bl_products_move(h->products, "map", "mu", 0.8, &error));
    limit(h, 4, 0.2);
    succeeds(bl_products_move(h->products, "map", "mu", 0.9, &error));
    limit(reference, 4, 0.2);
    assert_same_next_frame(h, reference);
}

/* Releases `from`. */
static host *restarted(host *from, int split, const char *override) {
    bl_frame saved = {0};
    succeeds(bl_products_save(from->products, &saved, &error));
    host_release(from);
    host *h = host_new(MPI_COMM_WORLD, split, NODES_INSIDE, override);
    succeeds(bl_products_restore(h->products, &saved, &error));
    bl_frame_clear(&saved);
    return h;
}

static void restarts_keep_moves_and_counts(void **state) {
    (void)state;
    host *h = host_new(MPI_COMM_WORLD, R, BLOCKED, NULL);
    succeeds(bl_products_move(h->products, "cut", "mu", 0.2, &error));
    for (int stage = 0; stage < 3; stage++) {
        limit(h, stage == 1 ? 18 : 5, 0.25 * (stage + 1));
        h = restarted(h, stage + 1, NULL);
    }
    limit(h, 18, 0.125);
    bl_frame frame = reduce(h);
    for (int bin = 0; bin < 19 * 3 && frame.n_products > 0; bin++) {
        const double theta = bin % 19 == 5 ? 0.25 : bin % 19 == 18 ? 0.125 : 1;
        assert_true(values(&frame, MAP, "theta_min")[bin] == theta);
        assert_true(values(&frame, MAP, "fraction")[bin] == (theta < 1 ? 0.5 : 0));
    }
    bl_frame_clear(&frame);
    assert_same_next_frame(h, whole("product.cut.mu=0.2"));
}

static void a_changed_deck_wins_over_the_checkpoint(void **state) {
    (void)state;
    const char *const changes[] = {"product.map.mu=0.7", "product.map.keep=r, z"};
    for (int k = 0; k < 2; k++) {
        host *h = host_new(MPI_COMM_WORLD, R, BLOCKED, NULL);
        limit(h, 2, 0.5);
        assert_same_next_frame(restarted(h, R, changes[k]), whole(changes[k]));
    }
    host *h = host_new(MPI_COMM_WORLD, R, BLOCKED, NULL);
    succeeds(bl_products_move(h->products, "cut", "mu", 0.2, &error));
    assert_same_next_frame(restarted(h, R, "product.cut.mu=0.7"), whole("product.cut.mu=0.7"));
}

static void a_weight_that_fails_on_one_rank_fails_on_all(void **state) {
    (void)state;
    host *h = host_new(MPI_COMM_WORLD, R, BLOCKED, "product.column.weight=sqrt(1.9 - r - t)");
    bl_frame frame = {.time = 1};
    assert_int_equal(bl_products_reduce(h->products, &frame, NULL, &error), BL_BAD_INPUT);
    assert_non_null(strstr(error.message, "r = 0.9"));
    bl_frame_clear(&frame);
    host_release(h);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(j_is_the_sum_over_nodes),
        cmocka_unit_test(layout_and_partition_do_not_matter),
        cmocka_unit_test(a_census_is_the_same_alone_and_on_the_products_pass),
        cmocka_unit_test(a_moved_slice_is_the_decks_slice_there),
        cmocka_unit_test(a_map_counts_anew_only_in_another_cell),
        cmocka_unit_test(restarts_keep_moves_and_counts),
        cmocka_unit_test(a_changed_deck_wins_over_the_checkpoint),
        cmocka_unit_test(a_weight_that_fails_on_one_rank_fails_on_all),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failed;
}
