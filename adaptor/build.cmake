# The Catalyst host, its Python, and the back ends: all of lib/boltzlens. None links the solver's MPI.

set(adaptor ${CMAKE_CURRENT_LIST_DIR})
set(base ${PROJECT_SOURCE_DIR}/src/base)

function(boltzlens_add_to_host target)
  set_target_properties(${target} PROPERTIES PREFIX ""
                        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/boltzlens
                        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/boltzlens)
  target_link_libraries(${target} PRIVATE boltzlens_engine)
  install(TARGETS ${target} DESTINATION lib/boltzlens)
  # Whatever holds the adaptor needs these at run time.
  add_dependencies(boltzlens_core ${target})
endfunction()

find_package(Threads REQUIRED)
target_link_libraries(boltzlens_core PUBLIC Threads::Threads)
add_library(boltzlens_engine STATIC ${adaptor}/engine.c ${adaptor}/locate.c ${adaptor}/wire.c
            ${adaptor}/hangup.c ${adaptor}/same_mpi.c ${base}/error.c ${base}/file.c ${base}/log.c
            ${base}/memory.c ${PROJECT_SOURCE_DIR}/src/products/frame.c)
target_link_libraries(boltzlens_engine PUBLIC Threads::Threads ${CMAKE_DL_LIBS} m)

add_executable(boltzlens-host ${adaptor}/host/main.c)
boltzlens_add_to_host(boltzlens-host)

add_library(backend-libcatalyst MODULE ${adaptor}/backends/libcatalyst.c
            ${adaptor}/backends/blueprint.c)
boltzlens_add_to_host(backend-libcatalyst)

file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/lib/boltzlens)
file(CREATE_LINK ${adaptor}/python ${PROJECT_BINARY_DIR}/lib/boltzlens/python SYMBOLIC)
install(DIRECTORY ${adaptor}/python DESTINATION lib/boltzlens PATTERN __pycache__ EXCLUDE)

include(${adaptor}/backends/paraview.cmake)
if(BOLTZLENS_HAVE_PARAVIEW)
  enable_language(CXX)
  add_library(backend-paraview MODULE ${adaptor}/backends/paraview.cpp)
  set_target_properties(backend-paraview PROPERTIES CXX_STANDARD 17 CXX_VISIBILITY_PRESET hidden)
  target_include_directories(backend-paraview SYSTEM PRIVATE ${paraview_headers})
  # ParaView's libraries leave Python's symbols for the program to bring.
  target_link_libraries(backend-paraview PRIVATE ${paraview_libraries}
                        -Wl,--push-state,--no-as-needed ${BOLTZLENS_PARAVIEW_PYTHON} -Wl,--pop-state)
  boltzlens_add_to_host(backend-paraview)
  target_compile_definitions(boltzlens_engine PRIVATE BL_PARAVIEW_PRELOADS=${paraview_preloads})
else()
  file(REMOVE ${PROJECT_BINARY_DIR}/lib/boltzlens/backend-paraview.so)
endif()
