# Finds the libraries of the solver. ParaView is optional, and is found in adaptor/build.cmake.

find_package(MPI REQUIRED COMPONENTS C)
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
find_package(ZLIB REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(Libraries REQUIRED IMPORTED_TARGET inih muparser libcjson libxxhash)
pkg_check_modules(Cmocka QUIET IMPORTED_TARGET cmocka)
