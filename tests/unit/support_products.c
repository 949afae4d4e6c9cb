#include "support_products.h"

#include "base/collective.h"

enum { MEAN_POINTS = 8, MOST_OVERRIDES = 32 };

static bl_error error;

void fail_all_ranks(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    MPI_Abort(MPI_COMM_WORLD, 1);
    abort();
}

static void succeeds(bl_status status) {
    require(status == BL_OK, "%s", error.message);
}

static void lay_out(bl_field *field, arrangement how) {
    const bl_grid *grid = field->grid;
    bl_block *block = &field->block;
    for (int a = 0; a < BL_MAX_AXES; a++)
        block->count[a] = a < grid->dims ? grid->axis[a].cells : 1;
    const int along = block->count[how.split];
    const int rank = bl_rank(field->comm);
    block->first[how.split] = along * rank / bl_ranks(field->comm);
    block->count[how.split] = along * (rank + 1) / bl_ranks(field->comm) - block->first[how.split];
    bl_index cell_stride[BL_MAX_AXES] = {0};
    bl_index node_stride[BL_MAX_AXES] = {0};
    bl_index size = 1;
    for (int pass = 0; pass < 2; pass++)
        for (int k = 0; k < grid->dims; k++) {
            const int a = how.order ? how.order[k] - '0' : k;
            const bool nodes = (pass == 1) == how.nodes_outside;
            (nodes ? node_stride : cell_stride)[a] = size;
            size *= nodes ? grid->axis[a].n : block->count[a];
        }
    succeeds(bl_field_set_strides(field, cell_stride, node_stride, &error));
    field->values = calloc((size_t)size + 1, sizeof(double));
}

static void fill(const specimen *s) {
    const bl_grid *grid = s->field.grid;
    bl_index offset[BL_MAX_CELL_NODES];
    bl_field_node_offsets(&s->field, offset);
    for (bl_cursor c = bl_field_cursor(&s->field); c.values; bl_cursor_next(&c))
        for (int node = 0; node < bl_grid_cell_nodes(grid); node++) {
            double x[BL_MAX_AXES] = {0};
            for (int a = grid->dims - 1, rest = node; a >= 0; rest /= grid->axis[a--].n) {
                const bl_axis *axis = &grid->axis[a];
                x[a] =
                    axis->nodes[(s->field.block.first[a] + c.cell[a]) * axis->n + rest % axis->n];
            }
            c.values[offset[node]] = bl_formula_eval(s->deck->initial, x, 0);
        }
}

void take_frame(specimen *s, double t) {
    bl_frame_clear(&s->frame);
    s->frame.time = t;
    succeeds(bl_products_reduce(s->products, &s->frame, NULL, &error));
}

specimen *specimen_new(const char *text, const char *const *overrides, arrangement how) {
    specimen *s = calloc(1, sizeof *s);
    *s = (specimen){.text = text, .overrides = overrides, .deck = accepted(text, overrides)};
    succeeds(bl_domain_new(s->deck, &s->domain, &error));
    s->field = (bl_field){.grid = s->domain->grid, .comm = MPI_COMM_WORLD};
    lay_out(&s->field, how);
    fill(s);
    succeeds(bl_products_new(s->deck, s->domain, &s->field, &s->products, &error));
    take_frame(s, 0);
    return s;
}

void specimen_release(specimen *s) {
    bl_frame_clear(&s->frame);
    bl_products_release(s->products);
    bl_field_release_offsets(&s->field);
    free(s->field.values);
    bl_domain_release(s->domain);
    bl_deck_release(s->deck);
    free(s);
}

static const bl_product *product_named(const specimen *s, const char *name) {
    int p = 0;
    while (p < s->frame.n_products && strcmp(s->frame.products[p].name, name) != 0) p++;
    require(p < s->frame.n_products, "there is no product %s", name);
    return &s->frame.products[p];
}

/* The same deck, whose `initial` is volume times one formula and whose `exact` is the other's. */
static bl_deck *deck_of_formulas(const specimen *s, const char *formula, const char *denominator) {
    char settings[2][512];
    snprintf(settings[0], sizeof *settings, "problem.initial=volume * (%s)", formula);
    snprintf(settings[1], sizeof *settings, "problem.exact=volume * (%s)", denominator);
    const char *overrides[MOST_OVERRIDES] = {NULL};
    int count = 0;
    for (; s->overrides && s->overrides[count]; count++) overrides[count] = s->overrides[count];
    overrides[count] = settings[0];
    overrides[count + 1] = settings[1];
    return accepted(s->text, overrides);
}

/* Sets the fixed coordinates, and lists the product's axes. */
static void find_axes(const bl_grid *grid, const bl_product *product, double x[], int axes[3]) {
    char shown[BL_NAME_SIZE];
    snprintf(shown, sizeof shown, ",%s,", bl_arrays_find(&product->field_data, "axis_names")->text);
    for (int a = 0, count = 0; a < grid->dims; a++) {
        char name[BL_NAME_SIZE];
        snprintf(name, sizeof name, ",%s,", grid->axis[a].name);
        if (strstr(shown, name)) axes[count++] = a;
        snprintf(name, sizeof name, "fixed_%s", grid->axis[a].name);
        const bl_array *fixed = bl_arrays_find(&product->field_data, name);
        x[a] = fixed ? fixed->values[0] : 1;
    }
}

static double expected_in(const bl_deck *formulas, const bl_product *product, const int axes[3],
                          double x[], bl_index cell) {
    double xi[MEAN_POINTS];
    double w[MEAN_POINTS];
    bl_gauss(MEAN_POINTS, xi, w);
    double sums[2] = {0, 0};
    for (int point = 0; point < (int)pow(MEAN_POINTS, product->dims); point++) {
        double weight = 1;
        bl_index cells_left = cell;
        for (int k = 0, rest = point; k < product->dims; k++, rest /= MEAN_POINTS) {
            const double *edge = &product->edges[k][cells_left % product->cells[k]];
            x[axes[k]] = edge[0] + (edge[1] - edge[0]) * (xi[rest % MEAN_POINTS] + 0.5);
            weight *= w[rest % MEAN_POINTS];
            cells_left /= product->cells[k];
        }
        sums[0] += weight * bl_formula_eval(formulas->initial, x, 0);
        sums[1] += weight * bl_formula_eval(formulas->exact, x, 0);
    }
    return sums[0] / sums[1];
}

void expect_ratio(const specimen *s, const char *product, const char *array, const char *formula,
                  const char *denominator, double tolerance) {
    if (bl_rank(s->field.comm) != 0) return;
    const bl_product *found = product_named(s, product);
    char name[BL_NAME_SIZE];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(array, ":"), array);
    const int component = strchr(array, ':') ? strchr(array, ':')[1] - '0' : 0;
    const bl_array *values = bl_arrays_find(&found->cell_data, name);
    require(values && values->tuples == bl_product_cells(found) && component < values->components,
            "%s has no array %s of its size", product, array);
    bl_deck *formulas = deck_of_formulas(s, formula, denominator ? denominator : "1");
    double x[BL_MAX_AXES] = {0};
    int axes[3] = {0};
    find_axes(s->field.grid, found, x, axes);
    double largest = 0;
    double worst = 0;
    for (bl_index cell = 0; cell < values->tuples; cell++) {
        const double expected = expected_in(formulas, found, axes, x, cell);
        const double miss = fabs(values->values[cell * values->components + component] - expected);
        largest = fmax(largest, fabs(expected));
        worst = isnan(miss) ? INFINITY : fmax(worst, miss);
    }
    require(worst <= tolerance * largest, "%s.%s misses %s, which is up to %g, by %g", product,
            array, formula, largest, worst);
    bl_deck_release(formulas);
}

void expect_array(const specimen *s, const char *product, const char *array, const char *formula) {
    expect_ratio(s, product, array, formula, NULL, 1e-12);
}

void expect_no_array(const specimen *s, const char *product, const char *array) {
    if (bl_rank(s->field.comm) != 0) return;
    require(!bl_arrays_find(&product_named(s, product)->cell_data, array), "%s has %s", product,
            array);
}

void expect_field(const specimen *s, const char *product, const char *name, const char *text) {
    if (bl_rank(s->field.comm) != 0) return;
    const bl_array *found = bl_arrays_find(&product_named(s, product)->field_data, name);
    require(text ? found && found->text && strcmp(found->text, text) == 0 : !found,
            "%s of %s is not %s", name, product, text ? text : "absent");
}

void expect_products_refused(const char *text, const char *const *overrides,
                             const char *const *parts) {
    bl_deck *deck = accepted(text, overrides);
    bl_domain *domain = NULL;
    succeeds(bl_domain_new(deck, &domain, &error));
    bl_products_size size;
    assert_int_equal(bl_products_plan(deck, domain, &size, &error), BL_BAD_INPUT);
    expect_message(&error, parts);
    bl_domain_release(domain);
    bl_deck_release(deck);
}
