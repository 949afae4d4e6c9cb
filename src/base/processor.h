/* Loops outside the kernel that gain from wide vectors. */
#ifndef BL_BASE_PROCESSOR_H
#define BL_BASE_PROCESSOR_H

/* Compiles a function for each instruction set, and the loader picks the widest that the processor
 * has. They all round alike. */
#if defined(__x86_64__) && defined(__GLIBC__) && __has_attribute(target_clones)
#define BL_FOR_EACH_PROCESSOR __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define BL_FOR_EACH_PROCESSOR
#endif

/* For what such a function calls, which would otherwise be compiled for the oldest set alone. */
#define BL_INLINE static inline __attribute__((always_inline))

#endif
