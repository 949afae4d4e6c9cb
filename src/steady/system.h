/* One rank's share of the steady equations, and the sweep that solves them for given J and lagged
 * faces. Those are the *unknowns* of the outer iteration. A group's unknowns are J at its points,
 * if there is scattering, and then the lagged values of each of its layers. */
#ifndef BL_STEADY_SYSTEM_H
#define BL_STEADY_SYSTEM_H

#include "steady/front.h"
#include "steady/order.h"

/* A group's rates, without its mass. */
typedef enum {
    BL_RATE_INFLOW,
    BL_RATE_ENERGY_INFLOW,
    BL_RATE_SUPPLY,  /* the sum of the sizes of all inflow and emission */
    BL_RATE_LOSS,    /* by absorption and outflow, if f were 1 */
    BL_RATE_OUTFLOW, /* this and the rest are those of the last sweep */
    BL_RATE_FROM_MATTER,
    BL_RATE_RESIDUAL,       /* the sum of the residuals' sizes */
    BL_RATE_MISMATCH,       /* the part of that from lagged faces */
    BL_RATE_ENERGY_OUTFLOW, /* a sweep leaves these two at 0 */
    BL_RATE_ENERGY_FROM_MATTER,
    BL_RATES
} bl_rate;

typedef struct {
    double of[BL_RATES];
} bl_rates;

static inline double bl_net_gain(const bl_rates *rates) {
    return rates->of[BL_RATE_INFLOW] - rates->of[BL_RATE_OUTFLOW] + rates->of[BL_RATE_FROM_MATTER];
}

typedef struct {
    bl_mesh mesh;
    bl_order order;
    MPI_Comm comm;
    MPI_Comm team; /* the ranks that have these groups */
    MPI_Comm line; /* those that have these layers, in the order of X */
    double *f;
    size_t f_bytes;
    bl_point_matter *matter; /* [group][point]; NULL with no collisions */
    double *plain;           /* [layer][order.plain_size] */
    /* [group][size]. A sweep replaces the unknowns by those of the state that it leaves, and finds
     * that state's residual: the particles that each unknown's change would bring. */
    bl_index size, means; /* `means` of them are J */
    double *unknowns, *residual;
    bl_rates *rates;  /* [group], summed over the team */
    bool *resting;    /* [group]: it has converged, and is left as it is */
    bl_counts counts; /* since the last bounded sweep began */
    const bl_front_kernel *kernel;
    const char *kernel_name;
    /* Work space. */
    bl_front front;
    bl_y_matrix *y_matrix;
    double *scratch;             /* a column */
    double *mismatch;            /* like `unknowns` */
    double *outgoing, *incoming; /* [side][layer][A][inlet] and [A][inlet], between ranks */
} bl_system;

/* Collective. After a failure, too, the caller releases it. */
bl_status bl_system_new(const bl_domain *domain, MPI_Comm comm, const char *kernel,
                        bl_system *system, bl_error *error);
void bl_system_release(bl_system *system);

/* Local. Takes the matter and the inflow from the deck, and adds this rank's part of their rates.
 */
bl_status bl_system_take_data(bl_system *system, bl_error *error);

/* Local. Fills the state with the initial data. */
bl_status bl_system_take_initial(bl_system *system, bl_error *error);

/* Collective over the team. */
void bl_system_sweep(bl_system *system, bl_sweep_mode mode);

/* Collective over the team. Sums some of each group's rates, from `first` up to `end`. */
void bl_system_sum_rates(bl_system *system, bl_rate first, bl_rate end);

/* Collective. The least and the greatest value of the state. */
void bl_system_find_range(const bl_system *system, double *least, double *greatest);

/* The matter at the points of the cells at x. */
static inline const bl_point_matter *bl_system_matter(const bl_system *system, int group, int x) {
    return system->matter + group * system->mesh.points + bl_mesh_first_point(&system->mesh, x);
}

/* The first group from `group` on that is not resting, or the number of groups. */
static inline int bl_system_awake(const bl_system *system, int group) {
    while (group < system->mesh.groups && system->resting[group]) group++;
    return group;
}

/* for (BL_EACH_AWAKE(g, system)) ... */
#define BL_EACH_AWAKE(group, system)                                                               \
    int group = bl_system_awake(system, 0);                                                        \
    (group) < (system)->mesh.groups;                                                               \
    (group) = bl_system_awake(system, (group) + 1)

/* Where a layer's lagged values start among the unknowns. */
static inline bl_index bl_system_lagged(const bl_system *system, bl_layer layer) {
    return layer.group * system->size + system->means + layer.polar * system->order.lagged_size;
}

/* A column's inlet on one side of X or A, or NULL. */
double *bl_system_inlet(const bl_system *system, bl_layer layer, bl_plane_cell cell, int axis,
                        int side);

/* A column's lagged values along Y, or NULL; and what enters it along Y. */
double *bl_system_y_inlet(const bl_system *system, bl_layer layer, bl_plane_cell cell);
double *bl_system_y_entry(const bl_system *system, bl_layer layer, bl_plane_cell cell);

/* A lagged face point of a column, in the first group, as the cell that it feeds sees it. */
typedef struct {
    bl_index unknown;
    int polar;
    bl_plane_cell cell;
    int y, axis, side;
    int node[BL_FLOW_AXES]; /* in the cell; 0 along `axis` */
    double flow;            /* positive */
} bl_lagged_point;

void bl_system_each_lagged(const bl_system *system,
                           void (*visit)(const bl_lagged_point *point, void *context),
                           void *context);

#endif
