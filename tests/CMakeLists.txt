# unit/test_X.c (cmocka) is the test test_X, and e2e/test_X.py (pytest) is the test e2e_X.

if(NOT Cmocka_FOUND)
  message(FATAL_ERROR "The tests need cmocka. Install it, or configure with -DBUILD_TESTING=OFF.")
endif()

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS environment.txt)
file(STRINGS environment.txt environment REGEX "^[A-Z]")
list(APPEND environment "BOLTZLENS_BUILD=${PROJECT_BINARY_DIR}"
     "BOLTZLENS_MPIEXEC=${MPIEXEC_EXECUTABLE}" "CC=${CMAKE_C_COMPILER}")

function(boltzlens_add_test name label seconds)
  add_test(NAME ${name} COMMAND ${ARGN})
  # Open MPI's jobs race to make and remove the folder that they share, so each test has its own.
  list(APPEND environment "OMPI_MCA_orte_tmpdir_base=${CMAKE_CURRENT_BINARY_DIR}/mpi/${name}")
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" LABELS ${label}
                                          TIMEOUT ${seconds} COST ${seconds})
endfunction()

file(GLOB helpers CONFIGURE_DEPENDS unit/support*.c)
add_library(test_support STATIC ${helpers})
target_link_libraries(test_support PUBLIC boltzlens_core PkgConfig::Cmocka)
target_compile_definitions(test_support PUBLIC BL_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

if(BOLTZLENS_SANITIZE)
  include(sanitize/Sanitize.cmake)
else()
  # Never built: the target gives clang-tidy its flags.
  add_library(sanitizer_sources OBJECT EXCLUDE_FROM_ALL sanitize/faults.c sanitize/hooks.c)
  target_link_libraries(sanitizer_sources PRIVATE test_support)
endif()

file(GLOB sources CONFIGURE_DEPENDS unit/test_*.c)
foreach(source IN LISTS sources)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE test_support)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  boltzlens_add_test(${name} unit 600 ${name})
  if(name MATCHES "^test_mpi_")
    boltzlens_add_test(${name}_3_ranks unit 600 ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 3
                       $<TARGET_FILE:${name}>)
    set_tests_properties(${name} ${name}_3_ranks PROPERTIES RESOURCE_LOCK ${name})
  endif()
endforeach()

file(GLOB extras CONFIGURE_DEPENDS */build.cmake)
foreach(extra IN LISTS extras)
  include(${extra})
endforeach()

# ParaView's Python is the system's, which need not be the first on PATH.
find_program(BOLTZLENS_PYTHON python3 HINTS /usr/bin REQUIRED DOC "The Python that runs pytest")
file(GLOB scripts CONFIGURE_DEPENDS e2e/test_*.py)
foreach(script IN LISTS scripts)
  get_filename_component(name ${script} NAME_WE)
  string(REGEX REPLACE "^test_" e2e_ name ${name})
  boltzlens_add_test(${name} e2e 1800 ${BOLTZLENS_PYTHON} -m pytest ${script})
endforeach()
