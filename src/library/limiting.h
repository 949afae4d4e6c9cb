/* Adds what a host's limiter did to the tallies behind the limiter maps. */
#ifndef BL_LIBRARY_LIMITING_H
#define BL_LIBRARY_LIMITING_H

#include "grid/tally.h"

#include <boltzlens.h>

/* Local. Checks every entry before it adds any. `strides` stands in for the limiting's own, unless
 * it is NULL. */
bl_status bl_limiting_add(const bl_limiting *limiting, const int64_t strides[],
                          const bl_field *field, int n_tallies, bl_tally *const tallies[],
                          bl_error *error);

#endif
