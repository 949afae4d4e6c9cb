# These tests call the shared library, as its users do.
foreach(part output transport hosts coupling)
  target_link_libraries(test_mpi_library_${part} PRIVATE boltzlens_library)
endforeach()

# test_examples.py builds this against an installed tree. The target gives clang-tidy its flags.
if(CMAKE_CXX_COMPILER_LOADED)
  add_library(test_library_host OBJECT EXCLUDE_FROM_ALL ${CMAKE_CURRENT_LIST_DIR}/host.cpp)
  target_link_libraries(test_library_host PRIVATE boltzlens_library)
endif()

function(boltzlens_add_library_program name source)
  add_executable(${name} ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/${source})
  target_link_libraries(${name} PRIVATE ${ARGN} $<TARGET_NAME_IF_EXISTS:sanitizer_hooks>)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endfunction()

boltzlens_add_library_program(library_steered steered.c boltzlens_library)
boltzlens_add_library_program(library_released released/program.c boltzlens_library)
boltzlens_add_library_program(frame_cost frame_cost.c boltzlens_library boltzlens_core)

if(TARGET boltzlens_fortran)
  boltzlens_add_library_program(library_fortran every_call.f90 boltzlens_fortran)
  set_target_properties(library_fortran PROPERTIES COMPILE_OPTIONS "")
endif()
