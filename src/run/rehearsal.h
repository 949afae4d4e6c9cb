/* Finds what a run would refuse by its first frame, in little memory. */
#ifndef BL_RUN_REHEARSAL_H
#define BL_RUN_REHEARSAL_H

#include "run/forecast.h"

/* Local, and writes nothing. Evaluates the initial data, the inflow, the matter and the products
 * where a run would. On a grid so large that this would take minutes, it warns of what it has left
 * out. Whatever it finds is BL_BAD_INPUT. */
bl_status bl_rehearse(const bl_domain *domain, const bl_forecast *forecast, bl_error *error);

#endif
