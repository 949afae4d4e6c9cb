# The build tree mirrors the installed one. The program and the library find the Catalyst host and
# the pipelines relative to themselves, so these folders are fixed, and either tree can be moved.
#
#   bin/boltzlens   lib/libboltzlens.so   lib/boltzlens/   share/boltzlens/{pipelines,inputs}

set(CMAKE_INSTALL_BINDIR bin)
set(CMAKE_INSTALL_LIBDIR lib)
set(CMAKE_INSTALL_INCLUDEDIR include)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

# On a cluster, MPI and HDF5 lie outside the loader's search path.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/boltzlens)
foreach(folder pipelines inputs)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${PROJECT_BINARY_DIR}/share/boltzlens/${folder}
       SYMBOLIC)
  install(DIRECTORY ${folder} DESTINATION share/boltzlens PATTERN __pycache__ EXCLUDE)
endforeach()
