#include "base/collective.h"

#include <limits.h>

bl_status bl_agree(MPI_Comm comm, bl_status status, bl_error *error) {
    int first = status == BL_OK ? INT_MAX : bl_rank(comm);
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm);
    if (first == INT_MAX) return BL_OK;
    int shared = (int)status;
    MPI_Bcast(&shared, 1, MPI_INT, first, comm);
    MPI_Bcast(error->message, sizeof error->message, MPI_CHAR, first, comm);
    return (bl_status)shared;
}

int bl_rank(MPI_Comm comm) {
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    return rank;
}

int bl_ranks(MPI_Comm comm) {
    int ranks = 1;
    MPI_Comm_size(comm, &ranks);
    return ranks;
}
