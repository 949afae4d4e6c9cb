/* Checks of what a host says of its grid, of its ranks' blocks and of its strides. `member` names
 * the argument in a message. */
#ifndef BL_LIBRARY_BLOCKS_H
#define BL_LIBRARY_BLOCKS_H

#include "deck/space.h"
#include "grid/field.h"

/* Local. */
bl_status bl_check_cells(const char *member, const char *axis, int cells, bl_error *error);
bl_status bl_check_rising(const char *member, const bl_space_axis *axis, int count,
                          const double x[], bl_error *error);
bl_status bl_check_range(const char *axis, int cells, int first, int count, bl_error *error);

/* Collective. Fails unless all ranks have the same hash of `what`, a plural. */
bl_status bl_check_same(uint64_t hash, const char *what, MPI_Comm comm, bl_error *error);

/* Collective. */
bl_status bl_check_tiling(int dims, const int cells[], const bl_block *mine, MPI_Comm comm,
                          bl_error *error);

/* Local. The strides of an array of `rank` indices: those given, or a dense C array's if all are 0.
 * Otherwise a 0 along an index that varies is taken for a mistake. `name[k]` describes index k. */
bl_status bl_resolve_strides(int rank, const int extent[], const char *const name[],
                             const int64_t given[], bl_index stride[], bl_error *error);

#endif
