/* Gaussian tails reach subnormal numbers, on which processors are a hundred times slower. The
 * kernels run with them flushed to zero, and the caller's floating-point mode is put back after. */
#ifndef BL_SOLVER_SUBNORMAL_H
#define BL_SOLVER_SUBNORMAL_H

#include <fenv.h>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

/* Also rounds to nearest and masks traps, whatever the caller had set. */
static inline void bl_flush_subnormals(fenv_t *saved) {
    fegetenv(saved);
    fesetenv(FE_DFL_ENV);
#if defined(__x86_64__)
    enum { FLUSH_TO_ZERO = 0x8000, DENORMALS_ARE_ZERO = 0x40 };
    _mm_setcsr(_mm_getcsr() | FLUSH_TO_ZERO | DENORMALS_ARE_ZERO);
#elif defined(__aarch64__)
    fenv_t flushing;
    fegetenv(&flushing);
    flushing.__fpcr |= 1U << 24;
    fesetenv(&flushing);
#endif
}

static inline void bl_restore_subnormals(const fenv_t *saved) {
    fesetenv(saved);
}

#endif
