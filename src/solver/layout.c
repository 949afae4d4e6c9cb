#include "solver/layout.h"

#include "geometry/geometry.h"
#include "grid/partition.h"
#include "solver/timestep.h"

#include <assert.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

enum { LONG_ROW_BYTES = 16000 };

static bool has_boundary(const bl_domain *domain, int axis, bl_boundary kind) {
    const bl_boundary *boundary = domain->deck->axis[axis].boundary;
    return boundary[BL_LOW] == kind || boundary[BL_HIGH] == kind;
}

static unsigned mirrored_angles(const bl_domain *domain) {
    unsigned angles = 0;
    for (int a = 0; a < domain->grid->dims; a++)
        if (has_boundary(domain, a, BL_MIRROR))
            angles |= 1U << domain->deck->space->axis[a].mirrored_angle;
    return angles;
}

/* Whether the flux along `flux` reverses somewhere along `axis`. In moving matter any flux may do
 * so along space and mu, and a host can change where. */
static bool reverses(const bl_domain *domain, int flux, int axis) {
    if (domain->flux[flux].joint) return domain->grid->axis[axis].role != BL_ENERGY_AXIS;
    return domain->flux[flux].edge && flux != axis &&
           bl_axis_directions(domain, flux, axis) == BL_BOTH_WAYS;
}

/* The time that a cell would take with `axis` in the lanes: padding, and the overhead of a row. */
static double lane_cost(const bl_domain *domain, int axis) {
    const bl_axis *along = &domain->grid->axis[axis];
    const bool angles_are_tied = bl_matter_collides(domain->matter) || mirrored_angles(domain);
    if (!domain->flux[axis].edge || (along->role == BL_ANGLE_AXIS && angles_are_tied))
        return INFINITY;
    for (int flux = 0; flux < domain->grid->dims; flux++)
        if (reverses(domain, flux, axis)) return INFINITY;
    /* Speeds do not vary along the energy, which saves work if that costs no memory. */
    const double saving = along->role == BL_ENERGY_AXIS && along->cells % BL_LANES == 0 ? 0.85 : 1;
    return saving * (ceil((double)along->cells / BL_LANES) + 1) / along->cells;
}

/* The slabs that a pass keeps in cache, in rows. A flow against the pass needs several. The kernel
 * takes the energy in the lane or the middle slot only. */
static double slab_cost(const bl_domain *domain, int middle, int outer) {
    if (domain->grid->axis[outer].role == BL_ENERGY_AXIS) return INFINITY;
    return domain->grid->axis[middle].cells * (reverses(domain, outer, middle) ? 3.0 : 1.0);
}

static void choose_slots(bl_state_layout *layout) {
    const bl_domain *domain = layout->domain;
    const bl_grid *grid = domain->grid;
    int lane = 0;
    int middle = -1;
    int outer = -1;
    for (int a = 1; a < grid->dims; a++)
        if (lane_cost(domain, a) < lane_cost(domain, lane)) lane = a;
    assert(isfinite(lane_cost(domain, lane)) && "a geometry needs an axis with no reversal");
    for (int a = 0; a < grid->dims; a++) {
        if (!domain->flux[a].edge) layout->axes[BL_BATCH] |= 1U << a;
        if (!domain->flux[a].edge || a == lane) continue;
        assert(middle < 0 && "a geometry has at most three axes with a flux");
        *(outer < 0 ? &outer : &middle) = a;
    }
    const bool swap =
        middle >= 0 && slab_cost(domain, outer, middle) < slab_cost(domain, middle, outer);
    layout->axis[BL_LANE] = lane;
    layout->axis[BL_MIDDLE] = swap ? outer : middle;
    layout->axis[BL_OUTER] = swap ? middle : outer;
    layout->energy_slot = layout->angle_slot = BL_NO_SLOT;
    layout->cell_nodes = layout->nodes[BL_BATCH] = 1;
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        const int a = layout->axis[slot];
        layout->cell_nodes *= layout->nodes[slot] = a < 0 ? 1 : grid->axis[a].n;
        layout->cells[slot] = a < 0 ? 1 : grid->axis[a].cells;
        if (a < 0) continue;
        layout->axes[slot] = 1U << a;
        if (grid->axis[a].role == BL_ENERGY_AXIS) layout->energy_slot = slot;
        if (grid->axis[a].role == BL_ANGLE_AXIS) layout->angle_slot = slot;
    }
    layout->lines = layout->cell_nodes / layout->nodes[BL_LANE];
}

/* Scattering and mirrors join the angles of a point, which therefore stay on one rank. */
static bl_status choose_ranks(bl_state_layout *layout, int ranks, bl_error *error) {
    static const bl_split_cost slot_cost[BL_SLOTS] = {[BL_LANE] = {BL_LANES, 6, false},
                                                      [BL_MIDDLE] = {1, 1.5, false},
                                                      [BL_OUTER] = {1, 1, false},
                                                      [BL_BATCH] = {1, 0, false}};
    const bl_domain *domain = layout->domain;
    const unsigned whole = bl_matter_has(domain->matter, BL_SCATTERING)
                               ? bl_grid_axes(domain->grid, BL_ANGLE_AXIS)
                               : mirrored_angles(domain);
    bl_split_cost cost[BL_MAX_AXES] = {{0}};
    for (int a = 0; a < domain->grid->dims; a++) {
        for (int slot = 0; slot < BL_SLOTS; slot++)
            if (layout->axes[slot] >> a & 1U) cost[a] = slot_cost[slot];
        cost[a].whole = whole >> a & 1U;
    }
    /* With no middle slot to cut into bands, only shorter rows keep a pass in cache. */
    const double row_bytes = (double)layout->cells[BL_LANE] * layout->cell_nodes * sizeof(double);
    if (layout->axis[BL_MIDDLE] < 0 && layout->axis[BL_OUTER] >= 0 &&
        row_bytes / ranks > LONG_ROW_BYTES)
        cost[layout->axis[BL_OUTER]].face_cost = layout->cells[BL_OUTER];
    return bl_partition_choose(domain->grid, cost, ranks, layout->ranks_along, error);
}

static bl_face_kind kind_of_edge(const bl_domain *domain, int axis, int side) {
    const bl_grid *grid = domain->grid;
    const bl_node_range all[2] = {bl_all_nodes(grid, 0), bl_all_nodes(grid, 1)};
    const bool shut =
        domain->flux[axis].edge[side * grid->axis[axis].cells] == 0 ||
        (domain->flux[axis].joint_edge && !bl_joint_directions_at_edge(domain, axis, side, all));
    if (shut) return BL_CLOSED_FACE;
    return domain->deck->axis[axis].boundary[side] == BL_MIRROR ? BL_MIRROR_FACE : BL_INFLOW_FACE;
}

static void place_along(bl_state_layout *layout, int slot, int rank) {
    const int a = layout->axis[slot];
    layout->count[slot] = layout->parts[slot] = 1;
    layout->neighbour[slot][BL_LOW] = layout->neighbour[slot][BL_HIGH] = -1;
    if (a < 0) return;
    int place[BL_MAX_AXES];
    bl_partition_place(layout->ranks_along, rank, place);
    const bool periodic = has_boundary(layout->domain, a, BL_PERIODIC);
    const int parts = layout->parts[slot] = layout->ranks_along[a];
    layout->place[slot] = place[a];
    layout->cuts[slot] = parts - 1 + periodic;
    layout->first[slot] = layout->block.first[a];
    layout->count[slot] = layout->block.count[a];
    for (int side = 0; side < 2; side++) {
        const int next = layout->place[slot] + (side == BL_HIGH ? 1 : -1);
        const bool joined = periodic || (next >= 0 && next < parts);
        place[a] = (next + parts) % parts;
        if (joined) layout->neighbour[slot][side] = bl_partition_rank(layout->ranks_along, place);
        layout->face[slot][side] =
            joined ? BL_NEIGHBOUR_FACE : kind_of_edge(layout->domain, a, side);
    }
}

static bl_status count_sheets(bl_state_layout *layout, bl_error *error) {
    const bl_domain *domain = layout->domain;
    const bl_grid *grid = domain->grid;
    const bool collides = bl_matter_collides(domain->matter);
    const unsigned tied = collides ? bl_grid_axes(grid, BL_ANGLE_AXIS) : mirrored_angles(domain);
    bool in_turn = tied != 0;
    double sheets = 1;
    double group = 1;
    for (int a = 0; a < grid->dims; a++) {
        in_turn |= has_boundary(domain, a, BL_PERIODIC);
        if (!(layout->axes[BL_BATCH] >> a & 1U)) continue;
        assert(!(tied >> a & 1U) || sheets == group);
        sheets *= (double)bl_layout_nodes(layout, a).count;
        if (tied >> a & 1U) group = sheets;
    }
    if (sheets > INT_MAX)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "the axes along which nothing flows have %.3g nodes on one rank, which is "
                       "too many; use fewer cells or more ranks",
                       sheets);
    layout->count[BL_BATCH] = (int)sheets;
    layout->group = (int)group;
    layout->slabs_collide = collides && tied == layout->axes[BL_MIDDLE];
    layout->stages = bl_runge_kutta_of_degree(grid->basis.n - 1)->stages;
    layout->pass_stages = in_turn ? 1 : layout->stages;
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

bl_status bl_layout_choose(const bl_domain *domain, int ranks, int rank, bl_state_layout *layout,
                           bl_error *error) {
    *layout = (bl_state_layout){.domain = domain};
    choose_slots(layout);
    BL_TRY(find_cache(&layout->cache_bytes, error));
    BL_TRY(choose_ranks(layout, ranks, error));
    layout->block = bl_partition_block(domain->grid, layout->ranks_along, rank);
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) place_along(layout, slot, rank);
    layout->blocks = (layout->count[BL_LANE] - 1) / BL_LANES + 1;
    layout->row_size = (bl_index)layout->blocks * layout->cell_nodes * BL_LANES;
    return count_sheets(layout, error);
}

double bl_layout_state_size(const bl_state_layout *layout) {
    return (double)layout->row_size * layout->count[BL_MIDDLE] * layout->count[BL_OUTER] *
           layout->count[BL_BATCH];
}

bl_node_range bl_layout_nodes(const bl_state_layout *layout, int axis) {
    return bl_nodes_of_cells(layout->domain->grid, axis, layout->block.first[axis],
                             layout->block.count[axis]);
}

void bl_layout_locate(const bl_state_layout *layout, int slot, int i, int q, bl_index node[]) {
    if (slot != BL_BATCH) {
        if (layout->axis[slot] >= 0)
            node[layout->axis[slot]] =
                ((bl_index)layout->first[slot] + i) * layout->nodes[slot] + q;
        return;
    }
    for (unsigned rest = layout->axes[BL_BATCH]; rest; rest &= rest - 1) {
        const bl_node_range range = bl_layout_nodes(layout, __builtin_ctz(rest));
        node[__builtin_ctz(rest)] = range.first + i % range.count;
        i /= (int)range.count;
    }
}

bl_status bl_layout_describe(const bl_state_layout *layout, bl_field *field, bl_error *error) {
    field->grid = layout->domain->grid;
    field->block = layout->block;
    bl_index cell_stride[BL_MAX_AXES] = {0};
    bl_index node_stride[BL_MAX_AXES] = {0};
    bl_index size = layout->row_size;
    bl_index nodes = 1;
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        const int a = layout->axis[slot];
        if (a < 0) continue;
        cell_stride[a] = size;
        node_stride[a] = nodes * BL_LANES;
        nodes *= layout->nodes[slot];
        if (slot != BL_LANE) size *= layout->count[slot];
    }
    for (int a = 0; a < field->grid->dims; a++) {
        if (!(layout->axes[BL_BATCH] >> a & 1U)) continue;
        node_stride[a] = size;
        cell_stride[a] = size * field->grid->axis[a].n;
        size = cell_stride[a] * layout->block.count[a];
    }
    BL_TRY(bl_field_set_strides(field, cell_stride, node_stride, error));
    for (bl_index i = 0; i < layout->count[BL_LANE]; i++)
        field->cell_offset[layout->axis[BL_LANE]][i] =
            i / BL_LANES * layout->cell_nodes * BL_LANES + i % BL_LANES;
    return BL_OK;
}
