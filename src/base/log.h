/* Warnings, for what goes wrong without ending the run, and the wall clock. */
#ifndef BL_BASE_LOG_H
#define BL_BASE_LOG_H

#include "base/error.h"

/* One line on standard error. The caller sees to it that only one rank says it. */
void bl_warn(const char *format, ...) BL_PRINTF(1);

/* Seconds on a monotonic clock. */
double bl_seconds(void);

#endif
