# A project of its own, built against an installed Boltzlens:
#   cmake -S examples -B build-examples -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build-examples
cmake_minimum_required(VERSION 3.20)
project(BoltzlensExamples LANGUAGES C)

include(CheckLanguage)
check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
endif()

find_package(Boltzlens REQUIRED)

foreach(name host_code drive_solver relaxation)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE Boltzlens::boltzlens m)
endforeach()

if(TARGET Boltzlens::fortran AND MPI_Fortran_HAVE_F08_MODULE)
  add_executable(six_dimensions six_dimensions.f90)
  target_link_libraries(six_dimensions PRIVATE Boltzlens::fortran)
endif()
