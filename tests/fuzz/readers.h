#ifndef BL_TESTS_FUZZ_READERS_H
#define BL_TESTS_FUZZ_READERS_H

#include <stddef.h>
#include <stdint.h>

/* libFuzzer's entry point. It aborts if a reader breaks one of its promises. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
