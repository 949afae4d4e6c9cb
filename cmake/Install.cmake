# What is installed beside the targets: the manual, and the files by which other projects find the
# library. None of them holds the prefix, so the installed tree can be moved.

configure_file(docs/boltzlens.1.in share/man/man1/boltzlens.1 @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/share/man/man1/boltzlens.1 DESTINATION share/man/man1)
install(FILES README.md DESTINATION share/doc/boltzlens OPTIONAL)
install(FILES LICENSE DESTINATION share/doc/boltzlens RENAME copyright)
install(DIRECTORY docs DESTINATION share/doc/boltzlens PATTERN *.in EXCLUDE)

include(CMakePackageConfigHelpers)
set(package ${PROJECT_BINARY_DIR}/package)
install(EXPORT BoltzlensTargets NAMESPACE Boltzlens:: DESTINATION lib/cmake/Boltzlens)
configure_file(cmake/BoltzlensConfig.cmake.in ${package}/BoltzlensConfig.cmake @ONLY)
write_basic_package_version_file(${package}/BoltzlensConfigVersion.cmake
                                 COMPATIBILITY SameMajorVersion)
install(FILES ${package}/BoltzlensConfig.cmake ${package}/BoltzlensConfigVersion.cmake
        DESTINATION lib/cmake/Boltzlens)

# boltzlens.h includes mpi.h, so the flags of the MPI that the library was built with go along.
list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_cflags)
list(JOIN mpi_cflags " " mpi_cflags)
list(JOIN MPI_C_LIBRARIES " " mpi_libs)
configure_file(cmake/boltzlens.pc.in ${package}/boltzlens.pc @ONLY)
install(FILES ${package}/boltzlens.pc DESTINATION lib/pkgconfig)
