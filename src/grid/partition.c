#include "grid/partition.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    const bl_grid *grid;
    const bl_split_cost *cost;
    int parts[BL_MAX_AXES], best[BL_MAX_AXES];
    double least;
} search;

static double work(const search *s) {
    double cells = 1;
    double overhead = 1;
    for (int a = 0; a < s->grid->dims; a++) {
        const double count = ceil((double)s->grid->axis[a].cells / s->parts[a]);
        cells *= ceil(count / s->cost[a].granule) * s->cost[a].granule;
        overhead += s->cost[a].face_cost * fmin(s->parts[a] - 1, 2) / count;
    }
    return cells * overhead;
}

/* Tries every way to spread `ranks` over the axes from `axis` on. */
static void spread(search *s, int axis, int ranks) {
    if (axis >= s->grid->dims || axis >= BL_MAX_AXES) {
        if (ranks > 1 || work(s) >= s->least) return;
        s->least = work(s);
        memcpy(s->best, s->parts, sizeof s->best);
        return;
    }
    const int most = s->cost[axis].whole ? 1 : s->grid->axis[axis].cells;
    for (int parts = 1; parts <= most && parts - 1 < ranks; parts++)
        if (ranks % parts == 0) {
            s->parts[axis] = parts;
            spread(s, axis + 1, ranks / parts);
        }
}

static bl_status refuse(search *s, int ranks, bl_error *error) {
    char shape[96] = "";
    double blocks = 1;
    for (int a = 0; a < s->grid->dims; a++) {
        snprintf(shape + strlen(shape), sizeof shape - strlen(shape), "%s%d", a ? " x " : "",
                 s->grid->axis[a].cells);
        if (!s->cost[a].whole) blocks *= s->grid->axis[a].cells;
    }
    int usable = (int)fmin(ranks, blocks + 1);
    while (isinf(s->least)) spread(s, 0, --usable);
    return BL_FAIL(error, BL_BAD_INPUT,
                   "a grid of %s cells cannot be split over %d ranks, since each rank needs a "
                   "block of whole cells%s; use %d rank%s, or more cells",
                   shape, ranks,
                   blocks < bl_grid_cells(s->grid)
                       ? ", with all the angles that scattering or a mirror joins"
                       : "",
                   usable, usable == 1 ? "" : "s");
}

bl_status bl_partition_choose(const bl_grid *grid, const bl_split_cost cost[], int ranks,
                              int parts[BL_MAX_AXES], bl_error *error) {
    search s = {.grid = grid, .cost = cost, .parts = BL_ONE_FOR_EACH_AXIS, .least = INFINITY};
    spread(&s, 0, ranks);
    if (isinf(s.least)) return refuse(&s, ranks, error);
    memcpy(parts, s.best, sizeof s.best);
    return BL_OK;
}

void bl_partition_place(const int parts[BL_MAX_AXES], int rank, int place[BL_MAX_AXES]) {
    for (int a = BL_MAX_AXES - 1; a >= 0; a--) {
        place[a] = rank % parts[a];
        rank /= parts[a];
    }
}

int bl_partition_rank(const int parts[BL_MAX_AXES], const int place[BL_MAX_AXES]) {
    int rank = 0;
    for (int a = 0; a < BL_MAX_AXES; a++) rank = rank * parts[a] + place[a];
    return rank;
}

bl_block bl_partition_block(const bl_grid *grid, const int parts[BL_MAX_AXES], int rank) {
    int place[BL_MAX_AXES];
    bl_partition_place(parts, rank, place);
    bl_block block;
    for (int a = 0; a < BL_MAX_AXES; a++) {
        const int cells = a < grid->dims ? grid->axis[a].cells : 1;
        const int spare = cells % parts[a];
        block.first[a] = place[a] * (cells / parts[a]) + (place[a] < spare ? place[a] : spare);
        block.count[a] = cells / parts[a] + (place[a] < spare);
    }
    return block;
}
