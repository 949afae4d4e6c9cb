/* The calls that take a communicator, for languages that have only its Fortran handle. */
#include <boltzlens.h>

/* No handle can be converted unless MPI is running, and the call itself then says so. */
static MPI_Comm convert(const MPI_Fint *handle) {
    int initialised = 0;
    int finalised = 0;
    MPI_Initialized(&initialised);
    MPI_Finalized(&finalised);
    return handle && initialised && !finalised ? MPI_Comm_f2c(*handle) : MPI_COMM_WORLD;
}

bl_status bl_output_new_f(const MPI_Fint *comm, const bl_setup *setup, const bl_layout *layout,
                          bl_output **output, bl_error *error) {
    return bl_output_new(convert(comm), setup, layout, output, error);
}

bl_status bl_output_new_on_f(const MPI_Fint *comm, const bl_setup *setup, const char *coordinates,
                             int n_axes, const bl_host_axis axes[], bl_output **output,
                             bl_error *error) {
    return bl_output_new_on(convert(comm), setup, coordinates, n_axes, axes, output, error);
}

bl_status bl_transport_new_f(const MPI_Fint *comm, const bl_setup *setup, bl_transport **transport,
                             bl_error *error) {
    return bl_transport_new(convert(comm), setup, transport, error);
}

bl_status bl_run_deck_f(const MPI_Fint *comm, const bl_setup *setup, const volatile int *stop,
                        bl_error *error) {
    return bl_run_deck(convert(comm), setup, stop, error);
}

bl_status bl_deck_directory_f(const MPI_Fint *comm, const bl_setup *setup, char *path, size_t size,
                              bl_error *error) {
    return bl_deck_directory(convert(comm), setup, path, size, error);
}
