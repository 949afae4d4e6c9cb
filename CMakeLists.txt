cmake_minimum_required(VERSION 3.20)
project(Boltzlens VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Bound-preserving phase-space transport with in-situ pictures")

option(BOLTZLENS_WERROR "Make compiler warnings errors" OFF)
option(BOLTZLENS_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Layout.cmake)
include_directories(src src/include .)

file(GLOB sources CONFIGURE_DEPENDS src/base/*.c src/deck/*.c src/grid/*.c src/matter/*.c
     src/geometry/*.c src/solver/*.c src/products/*.c src/io/*.c src/run/*.c adaptor/*.c)
add_library(boltzlens_core STATIC ${sources})
target_link_libraries(boltzlens_core PUBLIC ${BOLTZLENS_LIBRARIES} ${CMAKE_DL_LIBS} m)

# A folder that needs more than its sources compiled says so in its own build.cmake.
file(GLOB extras CONFIGURE_DEPENDS src/*/build.cmake adaptor/build.cmake)
foreach(extra IN LISTS extras)
  include(${extra})
endforeach()

file(GLOB commands CONFIGURE_DEPENDS src/cli/*.c)
add_executable(boltzlens ${commands})
target_link_libraries(boltzlens PRIVATE boltzlens_core)
install(TARGETS boltzlens)

include(cmake/Install.cmake)
include(cmake/Package.cmake)

option(BUILD_TESTING "Build the tests (on by default where cmocka is found)" ${Cmocka_FOUND})
if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()
