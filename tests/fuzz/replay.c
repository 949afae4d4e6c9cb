/* Runs the fuzz target on the named files, so that any build can keep its findings as tests. */
#include "readers.h"

#include "base/file.h"
#include "deck/limits.h"

#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++) {
        bl_error error;
        char *bytes = NULL;
        size_t size = 0;
        if (bl_read_file(argv[i], BL_MAX_DECK_BYTES, &bytes, &size, &error) != BL_OK) {
            fprintf(stderr, "%s\n", error.message);
            return EXIT_FAILURE;
        }
        fprintf(stderr, "%s\n", argv[i]);
        LLVMFuzzerTestOneInput((const uint8_t *)bytes, size);
        free(bytes);
    }
    return argc > 1 ? EXIT_SUCCESS : EXIT_FAILURE;
}
