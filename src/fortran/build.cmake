# The Fortran module `boltzlens`, where there is a Fortran compiler with MPI.

option(BOLTZLENS_FORTRAN "Build the Fortran module if a compiler is found" ON)
# The Fortran compiler need not have the C compiler's sanitizers.
if(NOT BOLTZLENS_FORTRAN OR BOLTZLENS_SANITIZE)
  return()
endif()

include(CheckLanguage)
check_language(Fortran)
if(NOT CMAKE_Fortran_COMPILER)
  message(STATUS "No Fortran compiler was found, so the Fortran module is left out")
  return()
endif()
enable_language(Fortran)

# It must be the same MPI as for C, which need not be the first on PATH.
foreach(wrapper mpifort mpif90)
  string(REGEX REPLACE "mpicc([^/]*)$" "${wrapper}\\1" beside "${MPI_C_COMPILER}")
  if(NOT MPI_Fortran_COMPILER AND NOT beside STREQUAL MPI_C_COMPILER AND EXISTS "${beside}")
    set(MPI_Fortran_COMPILER "${beside}" CACHE FILEPATH "MPI compiler for Fortran")
  endif()
endforeach()
find_package(MPI QUIET COMPONENTS Fortran)
if(NOT MPI_Fortran_FOUND)
  message(STATUS "MPI does not work with ${CMAKE_Fortran_COMPILER}, so the Fortran module is left out")
  return()
endif()

file(GLOB fortran_sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/*.F90)
set(fortran_modules ${PROJECT_BINARY_DIR}/include)
add_library(boltzlens_fortran SHARED ${fortran_sources})
target_include_directories(boltzlens_fortran INTERFACE $<BUILD_INTERFACE:${fortran_modules}>
                           $<INSTALL_INTERFACE:include>)
target_link_libraries(boltzlens_fortran PUBLIC MPI::MPI_Fortran PRIVATE boltzlens_library)
# The project's options are for C.
set_target_properties(boltzlens_fortran PROPERTIES COMPILE_OPTIONS "" EXPORT_NAME fortran
                      Fortran_MODULE_DIRECTORY ${fortran_modules} INSTALL_RPATH "$ORIGIN"
                      VERSION ${PROJECT_VERSION} SOVERSION 0)
if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  target_compile_options(boltzlens_fortran PRIVATE -std=f2018 -Wall -Wextra
                         $<$<BOOL:${BOLTZLENS_WERROR}>:-Werror>)
endif()
if(MPI_Fortran_HAVE_F08_MODULE)
  target_compile_definitions(boltzlens_fortran PRIVATE BL_HAVE_MPI_F08)
endif()

install(TARGETS boltzlens_fortran EXPORT BoltzlensFortran)
install(EXPORT BoltzlensFortran NAMESPACE Boltzlens:: DESTINATION lib/cmake/Boltzlens)
install(DIRECTORY ${fortran_modules}/ TYPE INCLUDE FILES_MATCHING PATTERN *.mod)
