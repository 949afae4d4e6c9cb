/* The fastest that any node or cell of the grid is emptied, which sets the sharp step. */
#ifndef BL_SOLVER_OUTFLOW_H
#define BL_SOLVER_OUTFLOW_H

#include "geometry/geometry.h"

/* With a `group` of 1, the largest over nodes of sum_i out_i l_q(face) / m. With a group of n, the
 * largest over cells of their lines' outflow over their mass. Local, and correct to 1e-9. */
bl_status bl_largest_outflow_rate(const bl_domain *domain, int group, double *rate,
                                  bl_error *error);

#endif
