# How every target is compiled.

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
# Assertions state invariants outside the inner loops, and stay on in every build.
add_compile_options(-UNDEBUG)
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# Fused multiply-adds are written out where they are wanted. If the compiler chose them, the same
# face value could round differently in the halo and in the sweep, and so depend on the ranks.
add_compile_options(-Wall -Wextra -Wshadow -ffp-contract=off $<$<BOOL:${BOLTZLENS_WERROR}>:-Werror>)
add_compile_definitions(_GNU_SOURCE BL_VERSION="${PROJECT_VERSION}")

if(BOLTZLENS_SANITIZE)
  set(BOLTZLENS_SANITIZERS -fsanitize=address,undefined)
  add_compile_options(${BOLTZLENS_SANITIZERS} -fno-sanitize-recover=all -fno-omit-frame-pointer -g1)
  add_link_options(${BOLTZLENS_SANITIZERS})
endif()
