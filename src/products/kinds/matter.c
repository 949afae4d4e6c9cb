/* kind = matter: the coefficients as the scheme has them at its nodes, and the optical depth. */
#include "base/memory.h"
#include "products/kind.h"
#include "products/points.h"
#include "products/units.h"

#include <stdlib.h>

enum { ABSORPTION, SCATTERING, EQUILIBRIUM, DEPTH, TABLES };

static const bl_coefficient coefficients[DEPTH] = {BL_ABSORPTION, BL_SCATTERING, BL_EQUILIBRIUM};

typedef struct {
    bl_points table[TABLES];
    double *length; /* [node of axis 0]: its weight in an integral over proper length */
    /* [p][q]: the share of node q's weight that lies between node p and the cell's upper edge */
    double share_above[BL_MAX_NODES][BL_MAX_NODES];
} matter_map;

static bool has_depth(const bl_domain *domain) {
    return bl_grid_axes(domain->grid, BL_SPACE_AXIS) == 1 && domain->geometry->area;
}

static bl_status define(bl_shape *shape, bl_error *error) {
    BL_TRY(bl_require_matter(shape, error));
    if (shape->spec->over)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "opacities do not add up over species, so kind = matter takes no `over`");
    const bl_unit opacity = bl_unit_of(shape->deck, BL_OPACITY);
    bl_contents *contents = &shape->contents;
    contents->unused = bl_grid_axes(shape->domain->grid, BL_ANGLE_AXIS);
    contents->n_sums = has_depth(shape->domain) ? TABLES : DEPTH;
    bl_contents_add(contents, "absorption", opacity, NULL, ABSORPTION, 1);
    bl_contents_add(contents, "scattering", opacity, NULL, SCATTERING, 1);
    bl_contents_add(contents, "equilibrium", BL_NO_UNIT, NULL, EQUILIBRIUM, 1);
    if (has_depth(shape->domain))
        bl_contents_add(contents, "optical_depth", BL_NO_UNIT, NULL, DEPTH, 1);
    return BL_OK;
}

static bl_status weigh_lengths(matter_map *map, const bl_domain *domain, bl_error *error) {
    const bl_axis *axis = &domain->grid->axis[0];
    const bl_index nodes = (bl_index)axis->cells * axis->n;
    BL_TRY(BL_NEW(map->length, nodes, error));
    for (bl_index j = 0; j < nodes; j++)
        map->length[j] = axis->weight[j] * bl_domain_volume(domain, 0, axis->nodes[j]) /
                         domain->geometry->area(domain->metric, axis->nodes[j]);
    const bl_basis basis = bl_basis_of_degree(axis->n - 1);
    for (int p = 0; p < basis.n; p++)
        for (int k = 0; k < basis.n; k++) {
            const double width = 0.5 - basis.x[p];
            double l[BL_MAX_NODES];
            bl_basis_eval(&basis, basis.x[p] + width * (basis.x[k] + 0.5), l);
            for (int q = 0; q < basis.n; q++)
                map->share_above[p][q] += width * basis.w[k] * l[q] / basis.w[q];
        }
    return BL_OK;
}

static bl_status start(bl_reducer *reducer, bl_error *error) {
    if (reducer->piece.cells == 0) return BL_OK;
    const bl_shape *shape = &reducer->shape;
    const bl_block cells = bl_shape_reads(shape, &reducer->field->block);
    matter_map *map = NULL;
    BL_TRY(BL_NEW(map, 1, error));
    reducer->state = map;
    for (int k = 0; k < shape->contents.n_sums; k++) {
        BL_TRY(bl_points_init(&map->table[k], shape->domain->grid, &cells, error));
        BL_TRY(bl_reducer_add_summation(reducer, shape, &map->table[k].field, 1,
                                        &(bl_term){.sum = k, .scale = 1}, error));
    }
    return has_depth(shape->domain) ? weigh_lengths(map, shape->domain, error) : BL_OK;
}

/* The optical depth of all that lies beyond this rank's cells, on the line along axis 0 that starts
 * at the local node `line`. */
static bl_status depth_beyond(const matter_map *map, const bl_domain *domain,
                              const int line[BL_MAX_AXES], double t, double *depth,
                              bl_error *error) {
    const bl_axis *axis = &domain->grid->axis[0];
    bl_index node[BL_MAX_AXES];
    bl_points_locate(&map->table[DEPTH], line, node);
    const bl_index end = node[0] + map->table[DEPTH].nodes[0];
    *depth = 0;
    for (node[0] = (bl_index)axis->cells * axis->n - 1; node[0] >= end; node[0]--) {
        double absorption = 0;
        double scattering = 0;
        BL_TRY(bl_matter_value(domain->matter, BL_ABSORPTION, node, t, &absorption, error));
        BL_TRY(bl_matter_value(domain->matter, BL_SCATTERING, node, t, &scattering, error));
        *depth += map->length[node[0]] * (absorption + scattering);
    }
    return BL_OK;
}

/* Integrates inwards along the line that starts at point `first`. Where the opacity jumps, its
 * polynomial may be negative, so a node's depth is kept between those of its cell's edges. */
static void integrate_line(const matter_map *map, bl_index first, double depth) {
    const bl_field *field = &map->table[DEPTH].field;
    const int n = field->grid->axis[0].n;
    const double *length = map->length + (bl_index)field->block.first[0] * n;
    const double *absorption = map->table[ABSORPTION].field.values + first;
    const double *scattering = map->table[SCATTERING].field.values + first;
    for (int j = map->table[DEPTH].nodes[0] - n; j >= 0; j -= n) {
        const double above = depth;
        double part[BL_MAX_NODES];
        for (int q = n - 1; q >= 0; q--)
            depth += part[q] = length[j + q] * (absorption[j + q] + scattering[j + q]);
        for (int p = 0; p < n; p++) {
            double value = above;
            for (int q = 0; q < n; q++) value += map->share_above[p][q] * part[q];
            field->values[first + j + p] = value < above ? above : value > depth ? depth : value;
        }
    }
}

static bl_status prepare(bl_reducer *reducer, double t, bl_error *error) {
    const bl_domain *domain = reducer->shape.domain;
    matter_map *map = reducer->state;
    bl_points *depths = &map->table[DEPTH];
    if (!bl_points_are_current(&map->table[ABSORPTION], domain, BL_ABSORPTION, t) ||
        !bl_points_are_current(&map->table[SCATTERING], domain, BL_SCATTERING, t))
        depths->filled = false;
    for (int k = 0; k < DEPTH; k++)
        BL_TRY(bl_points_update(&map->table[k], domain, coefficients[k], t, error));
    if (!has_depth(domain) || depths->filled) return BL_OK;
    int line[BL_MAX_AXES] = {0};
    for (bl_index first = 0; first < depths->size; first += depths->nodes[0]) {
        double depth = 0;
        BL_TRY(depth_beyond(map, domain, line, t, &depth, error));
        integrate_line(map, first, depth);
        line[0] = depths->nodes[0] - 1;
        bl_next_index(line, depths->nodes, NULL);
    }
    depths->filled = true;
    return BL_OK;
}

static void release(void *state) {
    matter_map *map = state;
    for (int k = 0; k < TABLES; k++) bl_points_clear(&map->table[k]);
    free(map->length);
    free(map);
}

const bl_kind bl_matter_kind = {
    .define = define, .start = start, .prepare = prepare, .release = release};
