/* The tuned kernel's vector of doubles, for the instruction set that this copy is compiled for.
 * Arithmetic and comparison are the compiler's own operators. */
#ifndef BL_SOLVER_TUNED_VECTOR_H
#define BL_SOLVER_TUNED_VECTOR_H

#include <math.h>
#include <stdint.h>
#include <string.h>

/* The core is specialised by literal arguments, which needs it inlined and its loops unrolled. */
#define INLINE static inline __attribute__((always_inline))
#ifdef __clang__
#define UNROLL _Pragma("clang loop unroll(full)")
#else
#define UNROLL _Pragma("GCC unroll 64")
#endif
#define ROLLED _Pragma("GCC unroll 1")

/* Hides where a pointer came from. Left alone, compilers work out each address of an unrolled loop
 * ahead of time and spill it, where one register and constant offsets would do. */
#define OPAQUE(pointer) __asm__("" : "+r"(pointer))

#if defined(BL_AVX512)
#include <immintrin.h>
#define BL_KERNEL bl_kernel_avx512
enum { WIDTH = 8, REGISTERS = 32 };
#elif defined(BL_AVX2)
#include <immintrin.h>
#define BL_KERNEL bl_kernel_avx2
enum { WIDTH = 4, REGISTERS = 16 };
#else
#define BL_KERNEL bl_kernel_portable
enum { WIDTH = 2, REGISTERS = 16 };
#endif

typedef double vec __attribute__((vector_size(8 * WIDTH)));
typedef int64_t mask __attribute__((vector_size(8 * WIDTH)));
typedef double loose_vec __attribute__((vector_size(8 * WIDTH), aligned(8)));

INLINE vec load(const double *from) {
    return *(const loose_vec *)from;
}
INLINE void store(double *to, vec x) {
    *(loose_vec *)to = x;
}
INLINE vec splat(double x) {
    return x - (vec){0};
}

/* madd(a, b, c) = c + a b, and msub c - a b. least and most give b if the two are equal or either
 * is NaN. bits packs the lanes' signs. shift_up(a, b) is a's last lane and then b; shift_down(a, b)
 * is a and then b's first. */
#if defined(BL_AVX512)

INLINE vec madd(vec a, vec b, vec c) {
    return _mm512_fmadd_pd(a, b, c);
}
INLINE vec msub(vec a, vec b, vec c) {
    return _mm512_fnmadd_pd(a, b, c);
}
INLINE vec least(vec a, vec b) {
    return _mm512_min_pd(a, b);
}
INLINE vec most(vec a, vec b) {
    return _mm512_max_pd(a, b);
}
INLINE unsigned bits(mask m) {
    return _mm512_movepi64_mask((__m512i)m);
}
INLINE vec shift_up(vec a, vec b) {
    return (vec)_mm512_alignr_epi64((__m512i)b, (__m512i)a, 7);
}
INLINE vec shift_down(vec a, vec b) {
    return (vec)_mm512_alignr_epi64((__m512i)b, (__m512i)a, 1);
}

#elif defined(BL_AVX2)

INLINE vec madd(vec a, vec b, vec c) {
    return _mm256_fmadd_pd(a, b, c);
}
INLINE vec msub(vec a, vec b, vec c) {
    return _mm256_fnmadd_pd(a, b, c);
}
INLINE vec least(vec a, vec b) {
    return _mm256_min_pd(a, b);
}
INLINE vec most(vec a, vec b) {
    return _mm256_max_pd(a, b);
}
INLINE unsigned bits(mask m) {
    return (unsigned)_mm256_movemask_pd((__m256d)m);
}
INLINE vec shift_up(vec a, vec b) {
    return _mm256_shuffle_pd(_mm256_permute2f128_pd(a, b, 0x21), b, 5);
}
INLINE vec shift_down(vec a, vec b) {
    return _mm256_shuffle_pd(a, _mm256_permute2f128_pd(a, b, 0x21), 5);
}

#else

#ifdef FP_FAST_FMA
INLINE vec madd(vec a, vec b, vec c) {
    return (vec){fma(a[0], b[0], c[0]), fma(a[1], b[1], c[1])};
}
INLINE vec msub(vec a, vec b, vec c) {
    return madd(-a, b, c);
}
#else
INLINE vec madd(vec a, vec b, vec c) {
    return c + a * b;
}
INLINE vec msub(vec a, vec b, vec c) {
    return c - a * b;
}
#endif
#ifdef __SSE2__
#include <emmintrin.h>
INLINE vec least(vec a, vec b) {
    return _mm_min_pd(a, b);
}
INLINE vec most(vec a, vec b) {
    return _mm_max_pd(a, b);
}
#else
INLINE vec least(vec a, vec b) {
    return (vec){a[0] < b[0] ? a[0] : b[0], a[1] < b[1] ? a[1] : b[1]};
}
INLINE vec most(vec a, vec b) {
    return (vec){a[0] > b[0] ? a[0] : b[0], a[1] > b[1] ? a[1] : b[1]};
}
#endif
INLINE unsigned bits(mask m) {
#ifdef __SSE2__
    return (unsigned)_mm_movemask_pd((__m128d)m);
#else
    return (unsigned)(m[0] < 0) | (unsigned)(m[1] < 0) << 1;
#endif
}
INLINE vec shift_up(vec a, vec b) {
    return (vec){a[1], b[0]};
}
INLINE vec shift_down(vec a, vec b) {
    return shift_up(a, b);
}

#endif

/* A comparison's own type differs between compilers. */
INLINE mask below(vec a, vec b) {
    return (mask)(a < b);
}
#ifdef BL_AVX512
INLINE unsigned bits_below(vec a, vec b) {
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
}
#else
INLINE unsigned bits_below(vec a, vec b) {
    return bits(below(a, b));
}
#endif
INLINE vec choose(mask m, vec a, vec b) {
#ifdef BL_AVX2
    return _mm256_blendv_pd(b, a, (vec)m);
#else
    return (vec)((m & (mask)a) | (~m & (mask)b));
#endif
}
/* Zero in the other lanes. */
INLINE vec where(mask m, vec a) {
    return (vec)(m & (mask)a);
}
INLINE vec magnitude(vec a) {
    return most(a, -a);
}

INLINE double least_lane(vec a) {
    double found = a[0];
    UNROLL for (int lane = 1; lane < WIDTH; lane++) found = a[lane] < found ? a[lane] : found;
    return found;
}

/* The inverse of `bits`. */
INLINE mask mask_of(unsigned lanes) {
    static const _Alignas(64) int64_t bit[] = {1, 2, 4, 8, 16, 32, 64, 128};
    mask each;
    memcpy(&each, bit, sizeof each);
    return (mask)((each & (int64_t)lanes) == each);
}

INLINE vec lane_numbers(void) {
    static const double number[] = {0, 1, 2, 3, 4, 5, 6, 7};
    return load(number);
}

/* The lanes before `end`, when the first is cell `first`. */
INLINE mask lanes_before(int first, int end) {
    return below(lane_numbers(), splat(end - first));
}

#endif
