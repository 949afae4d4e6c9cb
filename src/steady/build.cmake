file(GLOB steady_sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/*.c)
target_sources(boltzlens_core PRIVATE ${steady_sources})
# A steady answer may depend on the ranks within its tolerance, so sums may be reordered here.
set_source_files_properties(${steady_sources} PROPERTIES COMPILE_OPTIONS -fopenmp-simd)

# The sweep's kernel, once for each instruction set, number of nodes along an axis, and number of
# axes with a flow. dispatch.c picks one at run time.
function(boltzlens_add_front_kernels set)
  foreach(nodes RANGE 1 4)
    foreach(flowing RANGE 1 3)
      set(name front_${set}_${nodes}_${flowing})
      add_library(${name} OBJECT src/steady/kernel/kernel.c)
      target_compile_definitions(${name} PRIVATE BL_FRONT_KERNEL=bl_${name} BL_NODES=${nodes}
                                                 BL_FLOWING=${flowing})
      # Its loops are unrolled and vectorised by hand. More optimisation only costs time.
      target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-O2> -fno-tree-vectorize ${ARGN})
      if(BOLTZLENS_SANITIZE)
        # Checks on each subscript of its unrolled loops take many minutes to optimise.
        target_compile_options(${name} PRIVATE -O1 -g0 -fno-sanitize=undefined
                                               -fno-sanitize-address-use-after-scope)
      endif()
      # gcc does not always see that a `thickness` is read only if it has been set.
      target_compile_options(${name} PRIVATE $<$<C_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
      # The linter need read only one shape.
      if(NOT nodes EQUAL 2 OR NOT flowing EQUAL 3)
        set_target_properties(${name} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
      endif()
      target_link_libraries(${name} PRIVATE MPI::MPI_C)
      target_sources(boltzlens_core PRIVATE $<TARGET_OBJECTS:${name}>)
    endforeach()
  endforeach()
endfunction()

boltzlens_add_front_kernels(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  boltzlens_add_front_kernels(avx2 -DBL_AVX2 -mavx2 -mfma -mpopcnt)
  boltzlens_add_front_kernels(avx512 -DBL_AVX512 -mavx512f -mavx512dq -mavx512vl -mfma -mpopcnt)
endif()

# Debian's liblapack.so is whichever build has the highest priority, and that may start a thread for
# each core in every rank. Its serial OpenBLAS has a folder of its own, so that is loaded by its path.
if(NOT BLA_VENDOR)
  find_library(BOLTZLENS_SERIAL_OPENBLAS openblas NO_DEFAULT_PATH
               PATHS /usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/openblas-serial
               DOC "An OpenBLAS with LAPACK and without threads")
endif()
if(BOLTZLENS_SERIAL_OPENBLAS AND NOT BLA_VENDOR)
  set_property(SOURCE src/steady/dense.c APPEND PROPERTY COMPILE_DEFINITIONS
               BL_OPENBLAS="${BOLTZLENS_SERIAL_OPENBLAS}.0")
else()
  find_package(LAPACK REQUIRED)
  target_link_libraries(boltzlens_core PUBLIC LAPACK::LAPACK)
endif()
