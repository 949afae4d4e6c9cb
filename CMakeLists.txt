cmake_minimum_required(VERSION 3.20)
project(Boltzlens VERSION 0.1.0 LANGUAGES C)

option(BOLTZLENS_WERROR "Make compiler warnings errors" OFF)
include(CTest)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Fused multiply-adds are written out where they are wanted. If the compiler chose them, the same
# face value could round differently in the halo and in the sweep, and so depend on the ranks.
add_compile_options(-Wall -Wextra -Wshadow -ffp-contract=off $<$<BOOL:${BOLTZLENS_WERROR}>:-Werror>)
add_compile_definitions(_GNU_SOURCE BL_VERSION="${PROJECT_VERSION}")
include_directories(src src/include .)

find_package(MPI REQUIRED COMPONENTS C)
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
find_package(ZLIB REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(Libraries REQUIRED IMPORTED_TARGET inih muparser libcjson libxxhash)

file(GLOB sources CONFIGURE_DEPENDS src/base/*.c src/deck/*.c src/grid/*.c src/geometry/*.c
     src/solver/*.c src/products/*.c src/io/*.c src/run/*.c adaptor/*.c)
add_library(boltzlens_core STATIC ${sources})
target_link_libraries(boltzlens_core PUBLIC MPI::MPI_C HDF5::HDF5 ZLIB::ZLIB PkgConfig::Libraries
                                            ${CMAKE_DL_LIBS} m)

# A folder that needs more than its sources compiled says so in its own build.cmake.
file(GLOB extras CONFIGURE_DEPENDS src/*/build.cmake adaptor/build.cmake)
foreach(extra IN LISTS extras)
  include(${extra})
endforeach()

if(EXISTS ${PROJECT_SOURCE_DIR}/src/cli/main.c)
  file(GLOB commands CONFIGURE_DEPENDS src/cli/*.c)
  add_executable(boltzlens ${commands})
  target_link_libraries(boltzlens PRIVATE boltzlens_core)
endif()

if(BUILD_TESTING)
  add_subdirectory(tests)
endif()
