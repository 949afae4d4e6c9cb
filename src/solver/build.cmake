file(GLOB reference_sources CONFIGURE_DEPENDS src/solver/reference/*.c)
target_sources(boltzlens_core PRIVATE ${reference_sources})

# The tuned kernel, once for each instruction set. dispatch.c picks one at run time.
function(boltzlens_add_kernel name)
  add_library(kernel_${name} OBJECT src/solver/tuned/kernel.c)
  # Its loops are unrolled and vectorised by hand. More optimisation only costs time.
  target_compile_options(kernel_${name} PRIVATE $<$<CONFIG:Release>:-O2> -fno-tree-vectorize
                                                ${ARGN})
  if(BOLTZLENS_SANITIZE)
    # Checks on each of its many inlined array subscripts take minutes to compile.
    target_compile_options(kernel_${name} PRIVATE -O1 -g0 -fno-sanitize=undefined
                                                  -fno-sanitize-address-use-after-scope)
  endif()
  target_link_libraries(kernel_${name} PRIVATE MPI::MPI_C)
  target_sources(boltzlens_core PRIVATE $<TARGET_OBJECTS:kernel_${name}>)
endfunction()

boltzlens_add_kernel(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  # gcc would hoist the loads that a flow's branches share, and spill them for want of registers.
  boltzlens_add_kernel(avx2 -DBL_AVX2 -mavx2 -mfma -mpopcnt
                       $<$<C_COMPILER_ID:GNU>:-fno-code-hoisting>)
  boltzlens_add_kernel(avx512 -DBL_AVX512 -mavx512f -mavx512dq -mavx512vl -mfma -mpopcnt)
endif()
