# Finds the solver's libraries, and lists them in BOLTZLENS_LIBRARIES. ParaView is optional, and is
# found in adaptor/build.cmake.

find_package(PkgConfig REQUIRED)
find_package(MPI REQUIRED COMPONENTS C)

# Open MPI's handles are pointers and MPICH's are integers, so a library built with one crashes with
# the other. Most vendors' MPIs follow MPICH.
include(CheckSymbolExists)
set(CMAKE_REQUIRED_LIBRARIES MPI::MPI_C)
check_symbol_exists(OPEN_MPI mpi.h BOLTZLENS_OPEN_MPI)
unset(CMAKE_REQUIRED_LIBRARIES)
if(BOLTZLENS_OPEN_MPI)
  set(BOLTZLENS_MPI_FAMILY openmpi)
else()
  set(BOLTZLENS_MPI_FAMILY mpich)
endif()

# Debian keeps an HDF5 for each MPI, side by side.
if(NOT HDF5_ROOT AND NOT DEFINED ENV{HDF5_ROOT})
  find_program(HDF5_C_COMPILER_EXECUTABLE NAMES h5pcc.${BOLTZLENS_MPI_FAMILY} h5pcc h5cc
               NAMES_PER_DIR)
  # The wrapper fails in a folder whose name has a space, and the search then falls back on these.
  pkg_search_module(Hdf5Hint QUIET hdf5-${BOLTZLENS_MPI_FAMILY} hdf5-serial hdf5)
  list(PREPEND CMAKE_SYSTEM_INCLUDE_PATH ${Hdf5Hint_INCLUDE_DIRS})
  list(PREPEND CMAKE_SYSTEM_LIBRARY_PATH ${Hdf5Hint_LIBRARY_DIRS})
endif()
unset(HDF5_IS_PARALLEL CACHE) # FindHDF5 would compare it with the failed wrapper's answer, and warn.
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 COMPONENTS C)

function(boltzlens_refuse_hdf5 cause)
  # The next attempt must search again, and not find these results in the cache.
  get_cmake_property(names CACHE_VARIABLES)
  list(FILTER names INCLUDE REGEX "^HDF5_|Hdf5Hint")
  list(REMOVE_ITEM names HDF5_ROOT)
  foreach(name IN LISTS names)
    unset(${name} CACHE)
  endforeach()
  message(FATAL_ERROR "${cause}\nCheckpoints need HDF5 1.10.2 or later, serial or built with this "
          "MPI (${MPI_C_COMPILER}). Load its module, name its prefix with -DHDF5_ROOT=PREFIX, or "
          "on Debian install libhdf5-${BOLTZLENS_MPI_FAMILY}-dev.")
endfunction()

if(NOT HDF5_FOUND)
  boltzlens_refuse_hdf5("HDF5 was not found.")
elseif(HDF5_VERSION VERSION_LESS 1.10.2)
  boltzlens_refuse_hdf5("The HDF5 in ${HDF5_INCLUDE_DIRS} is version ${HDF5_VERSION}.")
endif()

# An HDF5 built with Open MPI refers to symbols named ompi_*.
foreach(library IN LISTS HDF5_C_LIBRARIES)
  if(TARGET ${library})
    get_target_property(library ${library} LOCATION)
  endif()
  if(HDF5_IS_PARALLEL AND library MATCHES "/libhdf5[^/]*$" AND EXISTS "${library}")
    file(STRINGS "${library}" symbol REGEX "^_?ompi_mpi_" LIMIT_COUNT 1)
    if(symbol AND NOT BOLTZLENS_OPEN_MPI)
      boltzlens_refuse_hdf5("${library} was built with Open MPI, and this MPI is another.")
    elseif(BOLTZLENS_OPEN_MPI AND NOT symbol)
      boltzlens_refuse_hdf5("${library} was built with another MPI than Open MPI.")
    endif()
    break()
  endif()
endforeach()

find_package(ZLIB REQUIRED)
find_package(EXPAT REQUIRED)
pkg_check_modules(Libraries REQUIRED IMPORTED_TARGET libcjson libxxhash)
pkg_check_modules(Cmocka QUIET IMPORTED_TARGET cmocka)
set(BOLTZLENS_LIBRARIES MPI::MPI_C HDF5::HDF5 ZLIB::ZLIB EXPAT::EXPAT PkgConfig::Libraries)

# A conda or Spack prefix has GNU libiconv's header beside those above, where it hides the C
# library's. FindIconv looks without their folders, and so would miss that.
include(CheckCSourceCompiles)
set(folders ${MPI_C_INCLUDE_DIRS} ${HDF5_INCLUDE_DIRS} ${ZLIB_INCLUDE_DIRS} ${EXPAT_INCLUDE_DIRS}
    ${Libraries_INCLUDE_DIRS})
set(CMAKE_REQUIRED_INCLUDES ${folders})
unset(BOLTZLENS_ICONV_IN_LIBC CACHE) # The folders may have changed.
check_c_source_compiles([[#include <iconv.h>
                          int main(void) { return iconv_close(iconv_open("", "")); }]]
                        BOLTZLENS_ICONV_IN_LIBC)
unset(CMAKE_REQUIRED_INCLUDES)
if(NOT BOLTZLENS_ICONV_IN_LIBC)
  list(TRANSFORM folders APPEND /..)
  find_library(BOLTZLENS_ICONV iconv HINTS ${folders} PATH_SUFFIXES lib REQUIRED DOC "GNU libiconv")
  list(APPEND BOLTZLENS_LIBRARIES ${BOLTZLENS_ICONV})
endif()
