/* Picks the kernel for a shape of cell and an instruction set. build.cmake names them. */
#include "steady/front.h"

#include <string.h>

#define OF_DEGREE(prefix, set, n)                                                                  \
    prefix bl_front_##set##_##n##_1, prefix bl_front_##set##_##n##_2,                              \
        prefix bl_front_##set##_##n##_3
#define KERNELS(prefix, set)                                                                       \
    OF_DEGREE(prefix, set, 1), OF_DEGREE(prefix, set, 2), OF_DEGREE(prefix, set, 3),               \
        OF_DEGREE(prefix, set, 4)

extern const bl_front_kernel KERNELS(, portable);
#ifdef __x86_64__
extern const bl_front_kernel KERNELS(, avx2), KERNELS(, avx512);
#endif

const bl_front_kernel *bl_front_kernel_for(const bl_mesh *mesh, const char **name) {
    const int shape = (mesh->n[BL_X] - 1) * BL_FLOW_AXES + mesh->flowing - 1;
#ifdef __x86_64__
    if (strcmp(*name, "avx512") == 0) return (const bl_front_kernel *[]){KERNELS(&, avx512)}[shape];
    if (strcmp(*name, "avx2") == 0) return (const bl_front_kernel *[]){KERNELS(&, avx2)}[shape];
#endif
    *name = "portable";
    return (const bl_front_kernel *[]){KERNELS(&, portable)}[shape];
}
