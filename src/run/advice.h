/* Warnings of what a valid deck probably does not mean. */
#ifndef BL_RUN_ADVICE_H
#define BL_RUN_ADVICE_H

#include "geometry/geometry.h"

/* Local; one rank should call it. `dt` is the full step. */
void bl_advise(const bl_domain *domain, double dt);

#endif
