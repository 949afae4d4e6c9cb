# A stand-in for libcatalyst that records the Conduit trees it is given: e2e/test_libcatalyst.py.
add_library(catalyst_double SHARED ${CMAKE_CURRENT_LIST_DIR}/catalyst.c)
target_link_libraries(catalyst_double PRIVATE PkgConfig::Libraries)
set_target_properties(catalyst_double PROPERTIES OUTPUT_NAME catalyst SOVERSION 3
                      C_VISIBILITY_PRESET default
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/double)

add_library(catalyst-foreign MODULE ${CMAKE_CURRENT_LIST_DIR}/foreign.c)
set_target_properties(catalyst-foreign PROPERTIES C_VISIBILITY_PRESET default
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/double/catalyst)
