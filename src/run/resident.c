#include "run/resident.h"

#include "run/budget.h"

#include <stdio.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

double bl_restart_peak_resident(void) {
#ifdef __GLIBC__
    malloc_trim(0); /* or memory that was freed would be used again, and not be counted */
#endif
    FILE *request = fopen("/proc/self/clear_refs", "we");
    if (request) {
        fputs("5", request); /* see proc(5) */
        fclose(request);
    }
    return bl_peak_resident_bytes();
}
