/* A kernel takes a run of rows through one stage: fluxes, Runge-Kutta blend and limiter. */
#ifndef BL_SOLVER_KERNEL_H
#define BL_SOLVER_KERNEL_H

#include "grid/tally.h"
#include "solver/operator.h"

/* Where a row's flow in one direction along one slot finds its upwind values. Face values are
 * shaped as bl_layout_face_size says. Along the lane slot, `faces` is at the row's upwind end. */
typedef struct {
    const double *cells; /* the upwind row; or NULL, and then: */
    const double *faces;
    bl_index faces_step; /* from block to block; 0 if they are all alike */
    double *out;         /* gets the row's own downwind face values, and may be `faces` */
} bl_flow;

/* The rows that follow one along the middle slot, and how far its pointers move for each. They have
 * the same flows, and at most one along each slot. */
typedef struct {
    int more, step;                /* of the cell */
    bl_index source, base, target; /* `cells` move as the source does, and `prefetch` as the base */
    bl_index faces[BL_FLUX_SLOTS]; /* and `out`, where there are no `cells` */
} bl_row_run;

/* target = limit(base + beta (source + dt L(source) - base)). Any of the three may be the same. */
typedef struct {
    int cell[BL_SLOTS];
    bl_directions directions[BL_FLUX_SLOTS];
    bl_flow flow[BL_FLUX_SLOTS][2];
    const double *source, *base;
    double *target;
    double dt, beta;
    double gauge[2];        /* for the flow out through each end of the row; often 0 */
    const double *prefetch; /* 1/n of a row that will soon be needed */
    bl_row_run run;
} bl_row;

/* Moves to the run's next row, if there is one. */
static inline bool bl_row_next(bl_row *row) {
    bl_row_run *run = &row->run;
    if (run->more == 0) return false;
    run->more--;
    row->cell[BL_MIDDLE] += run->step;
    row->source += run->source;
    row->base += run->base;
    row->target += run->target;
    row->prefetch += run->base;
    for (int slot = 0; slot < BL_FLUX_SLOTS; slot++) {
        if (!row->directions[slot]) continue;
        bl_flow *flow = &row->flow[slot][row->directions[slot] >> BL_HIGH];
        if (slot != BL_LANE && flow->cells) {
            flow->cells += run->source;
        } else if (slot != BL_MIDDLE) {
            flow->faces += run->faces[slot];
            if (slot == BL_OUTER) flow->out += run->faces[slot];
        }
    }
    return true;
}

/* What kernels note as they go. */
typedef struct {
    double f_min[BL_LANES], f_max[BL_LANES]; /* of the stored values */
    double excess[BL_LANES];                 /* of a cell mean beyond the bounds */
    int64_t limited;
    int n_tallies;
    bl_tally *const *tallies;
    double *marks; /* scratch, [blocks * 8 * BL_TALLY_ARRAYS] */
    int *marked;   /* scratch, [blocks * 8] */
} bl_record;

typedef struct {
    /* Returns what `flux` would for the sources' two ends, each times its gauge. It may move
     * the row along its run. */
    double (*advance)(const bl_operator *op, bl_row *row, bl_record *record);
    /* The values of a row on one side of its cells, to the bit as `advance` finds them. */
    void (*trace)(const bl_operator *op, int slot, int side, const double *row, double *faces);
    /* The sum of |area| times the face value, over the lines that flow in `direction`. */
    double (*flux)(const bl_operator *op, int slot, int direction, const int cell[BL_SLOTS],
                   const double *faces, bl_index faces_step);
} bl_kernel;

/* Each gives its kernel for the layout's dimension and degree. */
bl_kernel bl_kernel_avx512(const bl_layout *layout);
bl_kernel bl_kernel_avx2(const bl_layout *layout);
bl_kernel bl_kernel_portable(const bl_layout *layout);
bl_kernel bl_kernel_reference(const bl_layout *layout);

/* Collective. The kernel that every rank can run: `*name`, or the best if that is NULL. */
bl_status bl_kernel_choose(const bl_layout *layout, MPI_Comm comm, const char **name,
                           bl_kernel *kernel, bl_error *error);

/* The lane cells [first, end) of a row that a tally counts, and the bin of lane cell 0, which may
 * lie outside the tally. Returns false if it counts none. */
typedef struct {
    int first, end;
    bl_index bin, stride;
} bl_tally_span;

static inline bool bl_tally_span_of(const bl_tally *tally, const bl_layout *layout,
                                    const int cell[BL_SLOTS], bl_tally_span *span) {
    const int lane = layout->axis[BL_LANE];
    span->first = tally->region.first[lane] - layout->first[BL_LANE];
    span->end = span->first + tally->region.count[lane];
    span->stride = tally->region.count[lane] > 1 ? tally->stride[lane] : 0;
    span->bin = -span->first * span->stride;
    for (int slot = BL_MIDDLE; slot < BL_SLOTS; slot++) {
        const int a = layout->axis[slot];
        if (a < 0) continue;
        const int i = layout->first[slot] + cell[slot] - tally->region.first[a];
        if (i < 0 || i >= tally->region.count[a]) return false;
        span->bin += i * tally->stride[a];
    }
    return span->first < span->end;
}

#endif
