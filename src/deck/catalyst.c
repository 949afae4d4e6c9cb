/* The [catalyst] section's keys that have a syntax of their own. */
#include "deck/reader.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { DEFAULT_PORT = 22222, MAX_PORT = 65535, MIN_PIXELS = 64, MAX_PIXELS = 16384 };

static bl_status add_pipeline(const bl_reader *reader, bl_setting *value, char *item) {
    bl_deck_catalyst *catalyst = &reader->deck->catalyst;
    const char *origin = value->origin;
    const char *dot = strrchr(item, '.');
    const char *pipeline = item;
    if (strchr(item, '/') || (dot && strcasecmp(dot, ".py") == 0))
        BL_TRY(bl_resolve_path(reader, value, false, &pipeline));
    else if (bl_text_lower(item)[strspn(item, "abcdefghijklmnopqrstuvwxyz0123456789_-")])
        return BL_REFUSE(origin, reader->error,
                         "'%s' is neither a pipeline's name nor the path of a .py file; separate "
                         "pipelines with commas",
                         BL_EXCERPT(item));
    for (int i = 0; i < catalyst->n_pipelines; i++)
        if (strcmp(catalyst->pipelines[i], pipeline) == 0)
            return BL_REFUSE(origin, reader->error, "'%s' is listed twice", BL_EXCERPT(item));
    if (catalyst->n_pipelines == BL_MAX_PIPELINES)
        return BL_REFUSE(origin, reader->error, "a deck is limited to %d pipelines",
                         BL_MAX_PIPELINES);
    const bool first = catalyst->n_pipelines == 0;
    bl_quotes quotes = {"", ""};
    if (strchr(pipeline, ',')) BL_TRY(bl_choose_quotes(pipeline, origin, &quotes, reader->error));
    catalyst->pipelines[catalyst->n_pipelines++] = (char *)pipeline;
    /* Alone, a quoted path would lose its quotes to the deck's reader, so a comma follows it. */
    value->text =
        bl_arena_print(reader->arena, "%s%s%s%s%s%s", first ? "" : value->text, first ? "" : ", ",
                       quotes.open, pipeline, quotes.close, first && *quotes.open ? "," : "");
    if (strlen(value->text) <= BL_MAX_TEXT_LENGTH && bl_text_is_printable(value->text))
        return BL_OK;
    return BL_REFUSE(origin, reader->error,
                     "with their whole paths, the pipelines must be UTF-8 text of at most %d bytes",
                     BL_MAX_TEXT_LENGTH);
}

static bl_status read_pipelines(const bl_reader *reader, bl_setting *value) {
    BL_TRY(BL_ARENA_NEW(reader->arena, reader->deck->catalyst.pipelines, BL_MAX_PIPELINES,
                        reader->error));
    char *rest = bl_arena_print(reader->arena, "%s", value->text);
    const bl_key_text word = bl_word(value);
    value->text = "none";
    reader->deck->catalyst.origin = value->origin;
    if (strcmp(word.text, "none") == 0 || strcmp(word.text, "off") == 0) return BL_OK;
    while (rest) {
        char *item = bl_text_field(&rest, ",");
        if (*item) BL_TRY(add_pipeline(reader, value, item));
    }
    return BL_OK;
}

/* The whole number that starts at `text`, or -1. */
static long read_count(const char *text, const char **end) {
    *end = text + strspn(text, "0123456789");
    return *end > text ? strtol(text, NULL, 10) : -1;
}

static bl_status read_live(const bl_reader *reader, bl_setting *value) {
    bl_deck_catalyst *catalyst = &reader->deck->catalyst;
    const bl_key_text word = bl_word(value);
    const int state = bl_switch_state(word.text);
    catalyst->live = state != 0;
    catalyst->live_host = "localhost";
    catalyst->live_port = DEFAULT_PORT;
    value->text = state ? "on" : "off";
    if (state >= 0) return BL_OK;
    const size_t host = strspn(word.text, "abcdefghijklmnopqrstuvwxyz0123456789.-_");
    const char *end = "";
    const long port = word.text[host] == ':' ? read_count(word.text + host + 1, &end) : -1;
    if (host == 0 || *end || port < 1 || port > MAX_PORT)
        return BL_REFUSE(value->origin, reader->error,
                         "'%s' is not off, on, or HOST:PORT with a port from 1 to %d",
                         BL_EXCERPT(word.text), MAX_PORT);
    catalyst->live_host = bl_arena_print(reader->arena, "%.*s", (int)host, word.text);
    catalyst->live_port = (int)port;
    value->text = bl_arena_print(reader->arena, "%s", word.text);
    return BL_OK;
}

static bl_status read_image_size(const bl_reader *reader, bl_setting *value) {
    const bl_key_text word = bl_word(value);
    const char *c = word.text;
    const long width = read_count(c, &c);
    const long height = read_count(c + strspn(c, " x*,\u00D7"), &c);
    if (*c || width < MIN_PIXELS || height < MIN_PIXELS || width > MAX_PIXELS ||
        height > MAX_PIXELS)
        return BL_REFUSE(value->origin, reader->error,
                         "'%s' is not WIDTHxHEIGHT, such as 1600x900, with each from %d to %d",
                         BL_EXCERPT(word.text), MIN_PIXELS, MAX_PIXELS);
    value->text = bl_arena_print(reader->arena, "%ldx%ld", width, height);
    return BL_OK;
}

bl_status bl_read_catalyst(const bl_reader *reader) {
    BL_TRY(bl_read_section(reader, BL_SECTION_CATALYST, "catalyst", &reader->deck->catalyst));
    BL_TRY(read_pipelines(reader, bl_get(reader->deck, "catalyst", "pipelines")));
    reader->deck->catalyst.interval = reader->deck->interval;
    BL_TRY(bl_read_script_args(reader));
    BL_TRY(read_live(reader, bl_get(reader->deck, "catalyst", "live")));
    bl_setting *size = bl_get(reader->deck, "catalyst", "image_size");
    return size ? read_image_size(reader, size) : BL_OK;
}
