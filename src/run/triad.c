#include "run/triad.h"

#include "base/collective.h"
#include "base/memory.h"
#include "run/budget.h"

enum { TRIAD_LENGTH = 50000000 };

bl_status bl_triad_start(MPI_Comm comm, bl_triad *triad, bl_error *error) {
    MPI_Comm node;
    MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    *triad = (bl_triad){comm, .length = (size_t)(TRIAD_LENGTH - 1) / (size_t)bl_ranks(node) + 1};
    MPI_Comm_free(&node);
    const size_t bytes = 3 * triad->length * sizeof(double);
    BL_TRY(bl_budget_check(comm, (double)bytes, "the triad", error));
    /* On huge pages, like the state. */
    triad->a = bl_alloc_pages(bytes, "the triad", error);
    const bl_status status = bl_agree(comm, triad->a ? BL_OK : BL_FAILED, error);
    if (status != BL_OK || !triad->a) {
        bl_triad_clear(triad);
        return status;
    }
    triad->b = triad->a + triad->length;
    triad->c = triad->b + triad->length;
    for (size_t i = 0; i < 3 * triad->length; i++) triad->a[i] = 1;
    return BL_OK;
}

void bl_triad_clear(bl_triad *triad) {
    bl_release_pages(triad->a, 3 * triad->length * sizeof(double));
    triad->a = NULL;
}

/* With wide vectors where the processor has them, so that the yardstick is not held back. */
#if defined(__x86_64__) && defined(__GLIBC__)
__attribute__((target_clones("avx2", "default")))
#endif
static void
stream(size_t length, double *restrict a, const double *restrict b, const double *restrict c) {
    for (size_t i = 0; i < length; i++) a[i] = b[i] + 3 * c[i];
}

void bl_triad_run(bl_triad *triad) {
    stream(triad->length, triad->a, triad->b, triad->c);
}
