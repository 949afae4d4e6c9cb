#include "io/history.h"

#include "base/file.h"
#include "deck/text.h"
#include "io/directory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char header[] =
    "time,step,particles,inflow,outflow,f_min,f_max,limiter_share,balance_error,frame\n";

static bl_status remember(bl_history *history, const char *text, bl_error *error) {
    const size_t length = strlen(text);
    if (history->size + length >= history->capacity) {
        const size_t capacity = 2 * (history->size + length) + 1;
        char *grown = realloc(history->text, capacity);
        if (!grown) return BL_FAIL(error, BL_FAILED, "out of memory for the history");
        history->text = grown;
        history->capacity = capacity;
    }
    memcpy(history->text + history->size, text, length + 1);
    history->size += length;
    return BL_OK;
}

bl_status bl_history_open(bl_history *history, const char *directory, const char *text,
                          bl_error *error) {
    *history = (bl_history){.directory = directory};
    BL_TRY(remember(history, text && *text ? text : header, error));
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/" BL_HISTORY_FILE, directory));
    return bl_write_file(path, history->text, history->size, error);
}

bl_status bl_history_add(bl_history *history, const bl_history_row *row, bl_error *error) {
    char line[10 * sizeof(bl_short_text)];
    snprintf(line, sizeof line, "%s,%lld,%s,%s,%s,%s,%s,%s,%s,%d\n",
             bl_text_of_number(row->time).text, (long long)row->step,
             bl_text_of_number(row->particles).text, bl_text_of_number(row->inflow).text,
             bl_text_of_number(row->outflow).text, bl_text_of_number(row->f_min).text,
             bl_text_of_number(row->f_max).text, bl_text_of_number(row->limiter_share).text,
             bl_text_of_number(row->balance_error).text, row->frame);
    BL_TRY(remember(history, line, error));
    return bl_directory_append(history->directory, BL_HISTORY_FILE, line, error);
}

void bl_history_clear(bl_history *history) {
    free(history->text);
    *history = (bl_history){0};
}
