/* Checks a bl_layout, and makes a domain and a field of it. Every call is collective. */
#ifndef BL_LIBRARY_LAYOUT_H
#define BL_LIBRARY_LAYOUT_H

#include "geometry/geometry.h"
#include "grid/field.h"

#include <boltzlens.h>

/* The geometry's own space, to which a deck may add axes. */
bl_status bl_layout_space(const bl_layout *layout, MPI_Comm comm, const bl_space **space,
                          bl_error *error);

/* Checks the grid along all the deck's axes, that all ranks describe the same one, and that their
 * blocks tile it. The field has no values yet. Even after a failure, the caller releases the domain
 * and the field's offsets. */
bl_status bl_layout_lay_out(const bl_layout *layout, const bl_deck *deck, MPI_Comm comm,
                            bl_domain **domain, bl_field *field, bl_error *error);

#endif
