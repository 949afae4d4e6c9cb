# `cpack` in the build folder makes a Debian package. It needs dpkg-dev and file.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME boltzlens)
set(CPACK_PACKAGE_CONTACT "The Boltzlens project" CACHE STRING "Maintainer of the package")
set(CPACK_PACKAGE_DESCRIPTION
    "An MPI solver for transport in phase space, in spherical and axial geometry and in
static spacetimes, by a discontinuous Galerkin method that keeps 0 <= f <= 1.
ParaView Catalyst draws slices and moments while it runs, and a C library gives
other solvers the same pictures.")
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)

# CPack could make these itself, but would warn of each back end, which has no soname.
get_target_property(soversion boltzlens_library SOVERSION)
set(control ${PROJECT_BINARY_DIR}/package)
file(WRITE ${control}/shlibs "libboltzlens ${soversion} boltzlens (>= ${PROJECT_VERSION})\n")
file(WRITE ${control}/triggers "activate-noawait ldconfig\n")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${control}/shlibs ${control}/triggers)

# dpkg-shlibdeps finds what is linked. What is started, loaded or imported is listed here.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
if(BOLTZLENS_OPEN_MPI)
  set(depends openmpi-bin)
else()
  set(depends mpich)
endif()
if(BOLTZLENS_HAVE_PARAVIEW)
  list(APPEND depends paraview python3-paraview python3-numpy python3-matplotlib python3-pandas
       xvfb xauth libgl1-mesa-dri libglx-mesa0)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "qt6-svg-plugins | libqt5svg5")
endif()
if(BOLTZLENS_SERIAL_OPENBLAS AND NOT BLA_VENDOR)
  list(APPEND depends libopenblas0-serial) # which is loaded at run time
endif()
list(JOIN depends ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "lib${BOLTZLENS_MPI_FAMILY}-dev, python3-h5py")

include(CPack)
