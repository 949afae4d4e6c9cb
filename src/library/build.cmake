# The shared library: all of the core, with only the functions of boltzlens.h exported.

file(GLOB library_sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/*.c)
add_library(boltzlens_library SHARED ${library_sources})
target_include_directories(boltzlens_library INTERFACE $<INSTALL_INTERFACE:include>)
target_link_libraries(boltzlens_library PUBLIC MPI::MPI_C PRIVATE boltzlens_core)
target_link_options(boltzlens_library PRIVATE LINKER:--exclude-libs,ALL LINKER:--as-needed)
# SOVERSION rises only with a change that breaks programs built against an earlier header.
set_target_properties(boltzlens_library PROPERTIES OUTPUT_NAME boltzlens EXPORT_NAME boltzlens
                                                   VERSION ${PROJECT_VERSION} SOVERSION 0)

install(TARGETS boltzlens_library EXPORT BoltzlensTargets)
install(FILES ${PROJECT_SOURCE_DIR}/src/include/boltzlens.h TYPE INCLUDE)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/examples DESTINATION share/boltzlens
        PATTERN build EXCLUDE PATTERN output EXCLUDE)
