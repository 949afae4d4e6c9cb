/* What bl_output and bl_transport have in common: a communicator, a deck and in-situ output. Every
 * call is collective. */
#ifndef BL_LIBRARY_CLIENT_H
#define BL_LIBRARY_CLIENT_H

#include "run/insitu.h"

#include <boltzlens.h>

typedef struct {
    MPI_Comm comm; /* our own duplicate */
    bl_files files;
    int first_frame;
    bl_deck *deck;
    bl_insitu *insitu;
} bl_client;

/* Checks the communicator and the setup, and allocates an object of `size` bytes, zeroed, whose
 * first member is a bl_client. `has_result` is whether the caller gave a place to return it. */
bl_status bl_client_new(MPI_Comm comm, const bl_setup *setup, size_t size, bool has_result,
                        bl_client **client, bl_error *error);

/* `given_space` is as in bl_deck_source. */
bl_status bl_client_read_deck(bl_client *client, const bl_setup *setup, const bl_space *given_space,
                              bl_error *error);

/* Starts the in-situ output, writing nothing until bl_insitu_open. */
bl_status bl_client_attach(bl_client *client, const bl_domain *domain, const bl_field *field,
                           bl_error *error);

/* The in-situ output refers to the field, so it goes first; the object itself goes last. */
void bl_client_detach(bl_client *client);
void bl_client_release(bl_client *client);

#endif
