# These tests call the shared library, as its users do.
target_link_libraries(test_mpi_library_output PRIVATE boltzlens_library)
target_link_libraries(test_mpi_library_transport PRIVATE boltzlens_library)

# test_examples.py builds this against an installed tree. The target gives clang-tidy its flags.
if(CMAKE_CXX_COMPILER_LOADED)
  add_library(test_library_host OBJECT EXCLUDE_FROM_ALL ${CMAKE_CURRENT_LIST_DIR}/host.cpp)
  target_link_libraries(test_library_host PRIVATE boltzlens_library)
endif()

add_executable(library_steered ${CMAKE_CURRENT_LIST_DIR}/steered.c)
target_link_libraries(library_steered PRIVATE boltzlens_library $<TARGET_NAME_IF_EXISTS:sanitizer_hooks>)
set_target_properties(library_steered PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
