/* Commits the fault that its argument names, to show that the sanitizers and their suppressions,
 * as the tests set them up, still catch one of ours. */
#include "base/memory.h"

#include <limits.h>
#include <mpi.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const char *fault = argc > 1 ? argv[1] : "";
    /* Several times over, since a stale pointer on the stack can hide the last block. */
    for (int i = 1; i <= 4; i++) {
        bl_error error;
        MPI_Comm copy;
        MPI_Comm_dup(MPI_COMM_WORLD, &copy);
        volatile int *numbers = bl_alloc(16, sizeof *numbers, "numbers", &error);
        if (strcmp(fault, "overrun") == 0) numbers[15 + i] = 0;
        if (strcmp(fault, "overflow") == 0) numbers[0] = numbers[1] + INT_MAX + i;
        if (strcmp(fault, "leak") != 0) free((void *)numbers);
        MPI_Comm_free(&copy);
    }
    return MPI_Finalize();
}
