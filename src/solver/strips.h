/* Rows too long for the cache, in a grid with no middle slot to cut into bands. A segment of them
 * is taken strip by strip along the lanes, from the upwind end, so that a strip's tables and face
 * values serve all its rows and stages. */
#ifndef BL_SOLVER_STRIPS_H
#define BL_SOLVER_STRIPS_H

#include "solver/pass.h"

/* Takes all the stages through their next `rows` rows, which must be one of the route's segments.
 * It does nothing unless their flows allow it. */
void bl_strips_advance(bl_pass *pass, int rows);

#endif
