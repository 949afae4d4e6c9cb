#include "solver/layout.h"

#include "grid/partition.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

enum { LONG_ROW_BYTES = 16000 };

bl_directions bl_factor_directions(const bl_domain *domain, int flux, int axis, int first,
                                   int count) {
    const bl_index n = domain->grid->basis.n;
    bl_directions directions = 0;
    for (bl_index j = first * n; j < (first + (bl_index)count) * n; j++)
        directions |= bl_direction_of(domain->flux[flux].factor[axis][j]);
    return directions;
}

/* Whether the flux along `flux` reverses somewhere along `axis`. */
static bool reverses(const bl_domain *domain, int flux, int axis) {
    return domain->flux[flux].edge && flux != axis &&
           bl_factor_directions(domain, flux, axis, 0, domain->grid->axis[axis].cells) ==
               BL_BOTH_WAYS;
}

/* The time that a cell would take with `axis` in the lanes: padding, and the overhead of a row. */
static double lane_cost(const bl_domain *domain, int axis) {
    if (!domain->flux[axis].edge) return INFINITY;
    for (int flux = 0; flux < domain->grid->dims; flux++)
        if (reverses(domain, flux, axis)) return INFINITY;
    const double cells = domain->grid->axis[axis].cells;
    return (ceil(cells / BL_LANES) + 1) / cells;
}

/* The slabs that a sweep keeps in cache, in rows. A flow against the sweep needs several. */
static double slab_cost(const bl_domain *domain, int middle, int outer) {
    const bool against = reverses(domain, outer, middle);
    return domain->grid->axis[middle].cells * (against ? 3.0 : 1.0);
}

static bl_status deal_slots(const bl_domain *domain, int axis[BL_SLOTS], bl_error *error) {
    const int dims = domain->grid->dims;
    axis[BL_LANE] = 0;
    axis[BL_MIDDLE] = axis[BL_OUTER] = axis[BL_PASSIVE] = -1;
    for (int a = 1; a < dims; a++)
        if (lane_cost(domain, a) < lane_cost(domain, axis[BL_LANE])) axis[BL_LANE] = a;
    for (int a = 0; a < dims; a++) {
        if (a == axis[BL_LANE]) continue;
        const int slot = !domain->flux[a].edge ? BL_PASSIVE
                         : axis[BL_OUTER] < 0  ? BL_OUTER
                                               : BL_MIDDLE;
        axis[slot] = a;
    }
    const int middle = axis[BL_MIDDLE];
    const int outer = axis[BL_OUTER];
    const int dealt = 1 + (middle >= 0) + (outer >= 0) + (axis[BL_PASSIVE] >= 0);
    if (isinf(lane_cost(domain, axis[BL_LANE])) || outer < 0 || dealt != dims ||
        (axis[BL_PASSIVE] >= 0 && middle < 0))
        return BL_FAIL(error, BL_FAILED,
                       "the solver has no kernel for geometry '%s': it needs two axes with a flux, "
                       "or three and at most one without, and one along which no flow reverses",
                       domain->geometry->space.name);
    if (middle >= 0 && slab_cost(domain, outer, middle) < slab_cost(domain, middle, outer)) {
        axis[BL_MIDDLE] = outer;
        axis[BL_OUTER] = middle;
    }
    return BL_OK;
}

static bl_status split(bl_layout *layout, int ranks, int rank, bl_error *error) {
    static const bl_split_cost slot_cost[BL_SLOTS] = {[BL_LANE] = {BL_LANES, 6},
                                                      [BL_MIDDLE] = {1, 1.5},
                                                      [BL_OUTER] = {1, 1},
                                                      [BL_PASSIVE] = {1, 0}};
    const bl_grid *grid = layout->domain->grid;
    bl_split_cost cost[BL_MAX_AXES] = {{0}};
    for (int slot = 0; slot < BL_SLOTS; slot++)
        if (layout->axis[slot] >= 0) cost[layout->axis[slot]] = slot_cost[slot];
    /* With no middle slot to cut into bands, only shorter rows keep a sweep in cache. */
    const double row_bytes =
        (double)grid->axis[layout->axis[BL_LANE]].cells * bl_grid_cell_nodes(grid) * sizeof(double);
    if (layout->axis[BL_MIDDLE] < 0 && row_bytes / ranks > LONG_ROW_BYTES)
        cost[layout->axis[BL_OUTER]].face_cost = grid->axis[layout->axis[BL_OUTER]].cells;
    int parts[BL_MAX_AXES];
    int place[BL_MAX_AXES];
    BL_TRY(bl_partition_choose(grid, cost, ranks, parts, error));
    bl_partition_place(parts, rank, place);
    const bl_block block = bl_partition_block(grid, parts, rank);
    for (int slot = 0; slot < BL_SLOTS; slot++) {
        const int a = layout->axis[slot];
        layout->nodes[slot] = a < 0 ? 1 : grid->basis.n;
        layout->cells[slot] = a < 0 ? 1 : grid->axis[a].cells;
        layout->first[slot] = a < 0 ? 0 : block.first[a];
        layout->count[slot] = a < 0 ? 1 : block.count[a];
        layout->parts[slot] = a < 0 ? 1 : parts[a];
        layout->place[slot] = a < 0 ? 0 : place[a];
        for (int side = 0; side < 2 && slot < BL_FLUX_SLOTS; side++) {
            const int next = layout->place[slot] + (side == BL_HIGH ? 1 : -1);
            layout->neighbour[slot][side] = -1;
            if (next < 0 || next >= layout->parts[slot]) continue;
            place[a] = next;
            layout->neighbour[slot][side] = bl_partition_rank(parts, place);
            place[a] = layout->place[slot];
        }
    }
    return BL_OK;
}

/* The second-level cache, unless the environment variable BOLTZLENS_CACHE_KB says otherwise. */
static bl_status find_cache(double *bytes, bl_error *error) {
    *bytes = 1 << 20;
#ifdef _SC_LEVEL2_CACHE_SIZE
    if (sysconf(_SC_LEVEL2_CACHE_SIZE) > 0) *bytes = (double)sysconf(_SC_LEVEL2_CACHE_SIZE);
#endif
    const char *text = getenv("BOLTZLENS_CACHE_KB");
    if (!text || !*text) return BL_OK;
    char *end = NULL;
    *bytes = 1024 * (double)strtol(text, &end, 10);
    if (*bytes > 0 && !*end) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT,
                   "BOLTZLENS_CACHE_KB must be a positive whole number, not '%s'", text);
}

bl_status bl_layout_choose(const bl_domain *domain, int ranks, int rank, bl_layout *layout,
                           bl_error *error) {
    *layout = (bl_layout){.domain = domain};
    BL_TRY(deal_slots(domain, layout->axis, error));
    BL_TRY(find_cache(&layout->cache_bytes, error));
    BL_TRY(split(layout, ranks, rank, error));
    layout->blocks = (layout->count[BL_LANE] - 1) / BL_LANES + 1;
    layout->cell_nodes = bl_grid_cell_nodes(domain->grid);
    layout->lines = layout->cell_nodes / domain->grid->basis.n;
    layout->row_size = (bl_index)layout->blocks * layout->cell_nodes * BL_LANES;
    return BL_OK;
}

double bl_layout_state_size(const bl_layout *layout) {
    return (double)layout->row_size * layout->count[BL_MIDDLE] * layout->count[BL_OUTER] *
           layout->count[BL_PASSIVE];
}

double bl_layout_opening(const bl_layout *layout, int slot, int side) {
    if (layout->axis[slot] < 0 || layout->neighbour[slot][side] >= 0) return 0;
    return layout->domain->flux[layout->axis[slot]].edge[side == BL_HIGH ? layout->cells[slot] : 0];
}

bl_status bl_layout_describe(const bl_layout *layout, bl_field *field, bl_error *error) {
    field->grid = layout->domain->grid;
    field->block = (bl_block){.count = BL_ONE_FOR_EACH_AXIS};
    bl_index cell_stride[BL_MAX_AXES] = {0};
    bl_index node_stride[BL_MAX_AXES] = {0};
    bl_index rows = 1;
    bl_index nodes = 1;
    for (int slot = 0; slot < BL_SLOTS; slot++) {
        const int a = layout->axis[slot];
        if (a < 0) continue;
        field->block.first[a] = layout->first[slot];
        field->block.count[a] = layout->count[slot];
        cell_stride[a] = rows * layout->row_size;
        node_stride[a] = nodes * BL_LANES;
        nodes *= layout->nodes[slot];
        if (slot != BL_LANE) rows *= layout->count[slot];
    }
    BL_TRY(bl_field_set_strides(field, cell_stride, node_stride, error));
    for (bl_index i = 0; i < layout->count[BL_LANE]; i++)
        field->cell_offset[layout->axis[BL_LANE]][i] =
            i / BL_LANES * layout->cell_nodes * BL_LANES + i % BL_LANES;
    return BL_OK;
}
