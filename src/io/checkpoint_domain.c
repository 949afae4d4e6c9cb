/* A domain on a checkpoint's own grid. The deck alone may not give it: a table that set the edges
 * may be gone, and a host code may have set the velocity. */
#include "io/checkpoint_parts.h"

#include "base/collective.h"
#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

static bl_status read_here(const char *path, const char *name, int count, double values[],
                           bl_error *error) {
    bl_status status = BL_OK;
    H5E_BEGIN_TRY {
        bl_h5 h5 = bl_h5_open(path, error);
        int64_t stored_count = 0;
        double *stored = bl_h5_get_values(&h5, name, &stored_count);
        if (bl_h5_require(&h5, stored_count == count, "'%s' does not suit its deck", name))
            memcpy(values, stored, (size_t)count * sizeof *values);
        free(stored);
        status = bl_h5_close(&h5);
    }
    H5E_END_TRY
    if (status != BL_OK) bl_error_prefix(error, "cannot read the checkpoint '%s': ", path);
    return status;
}

/* Collective. The caller frees `values`, whatever the status. */
static bl_status read_values(const char *path, MPI_Comm comm, const char *name, int count,
                             double **values, bl_error *error) {
    bl_status status = BL_NEW(*values, count, error);
    if (status == BL_OK && bl_rank(comm) == 0)
        status = read_here(path, name, count, *values, error);
    BL_TRY(bl_agree(comm, status, error));
    MPI_Bcast(*values, count, MPI_DOUBLE, 0, comm);
    return BL_OK;
}

/* Only a solver needs the velocity at the edges, so those stay the deck's. */
static bl_status take_velocity(const char *path, MPI_Comm comm, bl_domain *domain,
                               bl_error *error) {
    const bl_axis *space = &domain->grid->axis[0];
    double *nodes = NULL;
    double *edges = NULL;
    bl_status status =
        read_values(path, comm, BL_VELOCITY_DATASET, space->cells * space->n, &nodes, error);
    if (status == BL_OK) status = BL_NEW(edges, space->cells + 1, error);
    if (status == BL_OK) {
        memcpy(edges, domain->edge_velocity, ((size_t)space->cells + 1) * sizeof *edges);
        status = bl_domain_set_velocity(domain, nodes, edges, error);
    }
    free(nodes);
    free(edges);
    return bl_agree(comm, status, error);
}

bl_status bl_checkpoint_domain(const char *path, const bl_deck *deck, MPI_Comm comm,
                               bl_domain **domain, bl_error *error) {
    int cells[BL_MAX_AXES] = {0};
    double *edges[BL_MAX_AXES] = {0};
    bl_status status = BL_OK;
    for (int a = 0; a < deck->space->dims && status == BL_OK; a++) {
        cells[a] = deck->axis[a].cells;
        const bl_h5_path name = bl_h5_child(bl_h5_item("grid", a).text, "edges");
        status = read_values(path, comm, name.text, cells[a] + 1, &edges[a], error);
    }
    if (status == BL_OK) {
        status = bl_domain_new_on(deck, deck->scheme.degree, cells, (const double *const *)edges,
                                  domain, error);
        status = bl_agree(comm, status, error);
    }
    for (int a = 0; a < BL_MAX_AXES; a++) free(edges[a]);
    BL_TRY(status);
    return (*domain)->grid->velocity ? take_velocity(path, comm, *domain, error) : BL_OK;
}
