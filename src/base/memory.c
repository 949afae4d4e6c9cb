#include "base/memory.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { ALIGNMENT = 64 };

static void *out_of_memory(double bytes, const char *what, bl_error *error) {
    bl_error_set(error, "out of memory: cannot allocate %s for %s", bl_format_size(bytes).text,
                 what);
    return NULL;
}

void *bl_alloc(size_t count, size_t size, const char *what, bl_error *error) {
    void *memory = NULL;
    if ((size != 0 && count > (SIZE_MAX - ALIGNMENT) / size) ||
        posix_memalign(&memory, ALIGNMENT, count * size > 0 ? count * size : 1) != 0)
        return out_of_memory((double)count * (double)size, what, error);
    return memset(memory, 0, count * size);
}

void *bl_alloc_pages(size_t bytes, const char *what, bl_error *error) {
    void *pages = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED) return out_of_memory((double)bytes, what, error);
#ifdef MADV_HUGEPAGE
    madvise(pages, bytes, MADV_HUGEPAGE);
#endif
    return pages;
}

void bl_release_pages(void *pages, size_t bytes) {
    if (pages) munmap(pages, bytes);
}

bl_size_text bl_format_size(double bytes) {
    static const char *const units[] = {"B", "kB", "MB", "GB", "TB", "PB", "EB"};
    size_t unit = 0;
    while (bytes >= 999.5 && unit + 1 < sizeof units / sizeof *units) {
        bytes /= 1000;
        unit++;
    }
    bl_size_text size;
    snprintf(size.text, sizeof size.text, "%.3g %s", bytes, units[unit]);
    return size;
}
