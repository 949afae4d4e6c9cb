# Sets the tests up for -DBOLTZLENS_SANITIZE=ON.

add_library(sanitizer_hooks OBJECT sanitize/hooks.c)
target_link_libraries(test_support INTERFACE $<TARGET_OBJECTS:sanitizer_hooks>)
target_link_libraries(boltzlens PRIVATE sanitizer_hooks)

# A report ends the program with a status that it never has otherwise. The flags are for programs
# that the tests build against the installed library.
list(APPEND environment BOLTZLENS_SANITIZE=1
     ASAN_OPTIONS=exitcode=99:allocator_may_return_null=1
     UBSAN_OPTIONS=exitcode=99:print_stacktrace=1
     "LSAN_OPTIONS=print_suppressions=0:suppressions='${CMAKE_CURRENT_LIST_DIR}/leaks.supp'"
     CFLAGS=${BOLTZLENS_SANITIZERS} CXXFLAGS=${BOLTZLENS_SANITIZERS}
     "LDFLAGS=${BOLTZLENS_SANITIZERS} '$<TARGET_OBJECTS:sanitizer_hooks>'")

add_executable(faults sanitize/faults.c)
target_link_libraries(faults PRIVATE test_support)
set_target_properties(faults PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

function(boltzlens_expect_report fault report)
  boltzlens_add_test(sanitizers_catch_${fault} unit 300 faults ${fault})
  set_tests_properties(sanitizers_catch_${fault} PROPERTIES PASS_REGULAR_EXPRESSION "${report}")
endfunction()

boltzlens_add_test(sanitizers_pass_sound_code unit 300 faults)
boltzlens_expect_report(leak "Direct leak of .* in bl_alloc")
boltzlens_expect_report(overrun "heap-buffer-overflow")
boltzlens_expect_report(overflow "signed integer overflow")
