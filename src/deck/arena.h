/* Memory that is released all at once, so that a reader may return early from anywhere. */
#ifndef BL_DECK_ARENA_H
#define BL_DECK_ARENA_H

#include "base/error.h"

#include <stdbool.h>
#include <stddef.h>

/* Empty when zeroed. */
typedef struct {
    struct bl_arena_block *last;
    bool exhausted; /* some text came out empty, so its owner must give up in the end */
    char nothing[1];
} bl_arena;

/* Zeroed memory, or NULL with a message. */
void *bl_arena_alloc(bl_arena *arena, size_t count, size_t size, bl_error *error);

#define BL_ARENA_NEW(arena, pointer, count, error)                                                 \
    (((pointer) = bl_arena_alloc(arena, (size_t)(count), sizeof *(pointer), error)) ? BL_OK        \
                                                                                    : BL_FAILED)

/* Formatted text. If memory runs out, it is empty and the arena is `exhausted`. */
char *bl_arena_print(bl_arena *arena, const char *format, ...) BL_PRINTF(2);

void bl_arena_clear(bl_arena *arena);

#endif
