# A project of its own, built against an installed Boltzlens:
#   cmake -S examples -B build-examples -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build-examples
cmake_minimum_required(VERSION 3.20)
project(BoltzlensExamples LANGUAGES C)

find_package(Boltzlens REQUIRED)

foreach(name host_code drive_solver)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE Boltzlens::boltzlens m)
endforeach()
