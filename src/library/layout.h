/* Checks a host's description of its grid and array, and makes a field of it. */
#ifndef BL_LIBRARY_LAYOUT_H
#define BL_LIBRARY_LAYOUT_H

#include "deck/space.h"
#include "grid/field.h"

#include <boltzlens.h>

/* Collective. Checks the grid, that all ranks describe the same one, and that their blocks tile it.
 */
bl_status bl_layout_check(const bl_layout *layout, MPI_Comm comm, const bl_space **space,
                          bl_error *error);

/* Local. A field with no values yet. Release it with bl_field_release_offsets. */
bl_status bl_layout_field(const bl_layout *layout, const bl_grid *grid, MPI_Comm comm,
                          bl_field *field, bl_error *error);

/* Local. The strides of an array of `rank` indices: those given, or a dense C array's if all are 0.
 * Otherwise a 0 along an index that varies is taken for a mistake. `name[k]` describes index k. */
bl_status bl_resolve_strides(int rank, const int extent[], const char *const name[],
                             const int64_t given[], bl_index stride[], bl_error *error);

#endif
