/* Memory that is released all at once, so that a reader may return early from anywhere. */
#ifndef BL_DECK_ARENA_H
#define BL_DECK_ARENA_H

#include "base/error.h"

#include <stddef.h>

/* Empty when zeroed. */
typedef struct {
    struct bl_arena_block *last;
} bl_arena;

/* Zeroed memory, or NULL with a message. */
void *bl_arena_alloc(bl_arena *arena, size_t count, size_t size, bl_error *error);

#define BL_ARENA_NEW(arena, pointer, count, error)                                                 \
    (((pointer) = bl_arena_alloc(arena, (size_t)(count), sizeof *(pointer), error)) ? BL_OK        \
                                                                                    : BL_FAILED)

/* A terminated copy of `length` bytes, or NULL with a message. */
char *bl_arena_copy(bl_arena *arena, const char *bytes, size_t length, bl_error *error);

/* Formatted text, or NULL with a message. */
char *bl_arena_print(bl_arena *arena, bl_error *error, const char *format, ...) BL_PRINTF(3);

void bl_arena_clear(bl_arena *arena);

#endif
