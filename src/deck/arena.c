#include "deck/arena.h"

#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

struct bl_arena_block {
    struct bl_arena_block *previous;
    max_align_t bytes[];
};

void *bl_arena_alloc(bl_arena *arena, size_t count, size_t size, bl_error *error) {
    /* The deck's limits keep every count far from overflow. */
    struct bl_arena_block *block = bl_alloc(1, sizeof *block + count * size, "the deck", error);
    if (!block) return NULL;
    block->previous = arena->last;
    arena->last = block;
    return block->bytes;
}

char *bl_arena_print(bl_arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    char *text = bl_arena_alloc(arena, size, 1, &(bl_error){{0}});
    arena->exhausted |= !text;
    if (!text) return arena->nothing;
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

void bl_arena_clear(bl_arena *arena) {
    while (arena->last) {
        struct bl_arena_block *block = arena->last;
        arena->last = block->previous;
        free(block);
    }
}
