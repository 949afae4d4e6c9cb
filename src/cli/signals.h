/* The program's signal handlers. The library installs none. */
#ifndef BL_CLI_SIGNALS_H
#define BL_CLI_SIGNALS_H

#include <stdatomic.h>

/* Makes a file-size limit an error that a write reports, where it would kill the process. */
void bl_signals_report_file_limit(void);

/* From here on, a signal that asks a run to stop leaves its number in the variable returned, and a
 * reader of standard output that goes away does no harm. It may be called again. */
const atomic_int *bl_signals_catch_stops(void);

#endif
