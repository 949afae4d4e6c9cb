# A stand-in for libcatalyst that records the Conduit trees it is given: e2e/test_libcatalyst.py.
function(boltzlens_add_double target folder)
  add_library(${target} SHARED ${CMAKE_CURRENT_LIST_DIR}/catalyst.c)
  target_link_libraries(${target} PRIVATE PkgConfig::Libraries)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME catalyst SOVERSION 3
                        C_VISIBILITY_PRESET default
                        LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${folder})
endfunction()
boltzlens_add_double(catalyst_double double)
boltzlens_add_double(catalyst_double_external double/external)
target_compile_definitions(catalyst_double_external PRIVATE EXTERNAL_CONDUIT)

add_library(catalyst-foreign MODULE ${CMAKE_CURRENT_LIST_DIR}/foreign.c)
set_target_properties(catalyst-foreign PROPERTIES C_VISIBILITY_PRESET default
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/double/catalyst)
