/* The memory that one part of a program adds to it. */
#ifndef BL_RUN_RESIDENT_H
#define BL_RUN_RESIDENT_H

/* Lowers bl_peak_resident_bytes to what the process holds now, and returns that. Only Linux can;
 * elsewhere the peak stays, and hides any smaller one that follows. */
double bl_restart_peak_resident(void);

#endif
