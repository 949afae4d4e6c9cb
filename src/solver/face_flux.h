/* What crosses the grid's edge in unit time, for the balances. */
#ifndef BL_SOLVER_FACE_FLUX_H
#define BL_SOLVER_FACE_FLUX_H

#include "solver/operator.h"

/* Through the inflow face on one side of a slot, at the row of `cell`, along the lines that flow in
 * `direction`. `faces` are shaped as bl_layout_face_size says, with blocks `faces_step` apart. */
bl_amount bl_face_flux(const bl_operator *op, int slot, int side, int direction,
                       const int cell[BL_SLOTS], const double *faces, bl_index faces_step);

/* The sum of that over `rows` rows along the middle slot from `cell` on, whose faces are `row_step`
 * apart. */
bl_amount bl_face_flux_of_rows(const bl_operator *op, int slot, int side, int direction,
                               const int cell[BL_SLOTS], int rows, const double *faces,
                               bl_index row_step, bl_index faces_step);

#endif
