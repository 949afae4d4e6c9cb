/* The fastest rate at which a node, a line or a cell empties, on which the step rule rests. */
#ifndef BL_SOLVER_OUTFLOW_H
#define BL_SOLVER_OUTFLOW_H

#include "geometry/geometry.h"

/* Each has a bit for each axis. */
typedef struct {
    unsigned fluxes;  /* those that are counted */
    unsigned whole;   /* along which a cell's nodes are taken together, and not each alone */
    unsigned clipped; /* along which a negative l_q counts as 0 */
} bl_outflow;

/* The largest, over such groups of nodes, of the sum of out l_q(face) over the sum of the mass. */
bl_status bl_largest_outflow_rate(const bl_domain *domain, bl_outflow what, double *rate,
                                  bl_error *error);

#endif
