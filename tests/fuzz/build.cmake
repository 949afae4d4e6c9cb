# The fuzz target for the deck, table and steering readers. Besides memory faults, it checks that a
# refusal is one printable line, and that a resolved deck reads back as itself. To run it:
#
#     cmake -B build-fuzz -DCMAKE_C_COMPILER=clang -DBOLTZLENS_FUZZ=ON -DBOLTZLENS_PARAVIEW=OFF
#     cmake --build build-fuzz --target fuzz_readers
#     mkdir -p build-fuzz/corpus
#     build-fuzz/tests/fuzz_readers -max_total_time=600 -max_len=2048 build-fuzz/corpus tests/fuzz/corpus
#
# test_fuzz_corpus replays tests/fuzz/corpus, so copy each finding there.
option(BOLTZLENS_FUZZ "Build the libFuzzer target fuzz_readers (needs clang)" OFF)

add_executable(test_fuzz_corpus fuzz/replay.c fuzz/readers.c)
target_link_libraries(test_fuzz_corpus PRIVATE boltzlens_core)
set_target_properties(test_fuzz_corpus PROPERTIES RUNTIME_OUTPUT_DIRECTORY
                                                  ${CMAKE_CURRENT_BINARY_DIR})
file(GLOB corpus CONFIGURE_DEPENDS fuzz/corpus/* ${PROJECT_SOURCE_DIR}/inputs/*)
boltzlens_add_test(test_fuzz_corpus unit 600 test_fuzz_corpus ${corpus})

if(BOLTZLENS_FUZZ)
  if(NOT CMAKE_C_COMPILER_ID MATCHES "Clang")
    message(FATAL_ERROR "BOLTZLENS_FUZZ needs clang: configure with -DCMAKE_C_COMPILER=clang.")
  endif()
  # The readers and what they call are compiled again, with coverage.
  set(src ${PROJECT_SOURCE_DIR}/src)
  file(GLOB readers CONFIGURE_DEPENDS ${src}/deck/*.c ${src}/deck/table/*.c)
  add_executable(fuzz_readers fuzz/readers.c ${readers} ${src}/run/steering.c)
  set(fuzzing -fsanitize=fuzzer,address,undefined,float-cast-overflow)
  target_compile_options(fuzz_readers PRIVATE ${fuzzing} -fno-sanitize-recover=all -O1 -g)
  target_link_options(fuzz_readers PRIVATE ${fuzzing})
  target_link_libraries(fuzz_readers PRIVATE boltzlens_core)
  set_target_properties(fuzz_readers PROPERTIES RUNTIME_OUTPUT_DIRECTORY
                                                ${CMAKE_CURRENT_BINARY_DIR})
endif()
