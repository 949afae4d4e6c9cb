#include "support_steady.h"

static bl_status solve(test_solve *s, const char *kernel, MPI_Comm comm) {
    BL_TRY(bl_steady_new_with_kernel(s->domain, comm, kernel, &s->steady, &s->error));
    s->field = bl_steady_field(s->steady);
    BL_TRY(bl_steady_guess(s->steady, &s->error));
    BL_TRY(bl_steady_start(s->steady, &s->error));
    while (!bl_steady_get_report(s->steady)->converged)
        BL_TRY(bl_steady_iterate(s->steady, &s->error));
    bl_steady_finish(s->steady);
    s->report = *bl_steady_get_report(s->steady);
    return BL_OK;
}

test_solve try_solve(bl_deck_source source, MPI_Comm comm) {
    return try_solve_with(source, NULL, comm);
}

test_solve try_solve_with(bl_deck_source source, const char *kernel, MPI_Comm comm) {
    test_solve s = {.deck = accepted_source(source)};
    if (bl_domain_new(s.deck, &s.domain, &s.error) != BL_OK) fail_msg("%s", s.error.message);
    s.status = solve(&s, kernel, comm);
    return s;
}

test_solve solve_steady(const char *text, const char *const *overrides, MPI_Comm comm) {
    const test_solve s = try_solve(source_of(text, overrides), comm);
    if (s.status != BL_OK) fail_msg("%s\n%s", s.error.message, text);
    return s;
}

void end_solve(test_solve *solve) {
    bl_steady_release(solve->steady);
    bl_domain_release(solve->domain);
    bl_deck_release(solve->deck);
}

static double *place_of(const bl_field *field, const bl_index index[]) {
    double *value = field->values;
    for (int a = 0; a < field->grid->dims; a++) {
        const int n = field->grid->axis[a].n;
        value += field->cell_offset[a][index[a] / n - field->block.first[a]] +
                 index[a] % n * field->node_stride[a];
    }
    return value;
}

double value_at(const bl_field *field, const bl_index index[]) {
    return *place_of(field, index);
}

static void locate(test_node *node) {
    const bl_field *field = node->cursor.field;
    const bl_grid *grid = field->grid;
    node->value = NULL;
    if (!node->cursor.values) return;
    for (int a = 0, rest = node->in_cell; a < grid->dims; rest /= grid->axis[a++].n) {
        const bl_axis *axis = &grid->axis[a];
        node->index[a] = (field->block.first[a] + node->cursor.cell[a]) * axis->n + rest % axis->n;
        node->x[a] = axis->nodes[node->index[a]];
    }
    node->mass = bl_grid_node_mass(grid, node->index);
    node->value = place_of(field, node->index);
}

test_node first_node(const bl_field *field) {
    test_node node = {.cursor = bl_field_cursor(field)};
    locate(&node);
    return node;
}

void next_node(test_node *node) {
    if (++node->in_cell == bl_grid_cell_nodes(node->cursor.field->grid)) {
        node->in_cell = 0;
        bl_cursor_next(&node->cursor);
    }
    locate(node);
}
