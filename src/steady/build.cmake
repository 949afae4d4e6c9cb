file(GLOB steady_sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/*.c)
target_sources(boltzlens_core PRIVATE ${steady_sources})
# A steady answer may depend on the ranks within its tolerance, so the compiler may fuse here.
set_source_files_properties(${steady_sources} PROPERTIES COMPILE_OPTIONS
                            "-ffp-contract=fast;-fopenmp-simd")
if(BOLTZLENS_SANITIZE)
  # Checks on each array subscript of its many inlined kernels are slow to compile and to run.
  set_property(SOURCE src/steady/column.c APPEND PROPERTY COMPILE_OPTIONS -O2 -g0
               -fno-sanitize=undefined -fno-sanitize-address-use-after-scope)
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

# Checks on each subscript of its unrolled loops take many minutes to optimise.
if(BOLTZLENS_SANITIZE)
  set_property(SOURCE src/steady/column.c APPEND PROPERTY COMPILE_OPTIONS -O1 -g0)
endif()
