/* The geometry of a host's grid. It has volumes and directions, which is all that products need,
 * and no fluxes. */
#ifndef BL_LIBRARY_HOST_H
#define BL_LIBRARY_HOST_H

#include "geometry/geometry.h"
#include "library/axes.h"

typedef struct bl_host bl_host;

/* Local, like the rest. Even after a failure the caller releases `*host`. */
bl_status bl_host_new(const bl_axes *axes, bl_host **host, bl_error *error);
void bl_host_release(bl_host *host);

/* For bl_deck_source.given_space. The deck itself adds the species. */
const bl_space *bl_host_space(const bl_host *host);

/* The host must outlive the domain, which the caller releases even after a failure. */
bl_status bl_host_domain(const bl_host *host, const bl_axes *axes, const bl_deck *deck,
                         bl_domain **domain, bl_error *error);

#endif
