/* The [catalyst] section's keys that have a syntax of their own. */
#include "deck/limits.h"
#include "deck/reader.h"
#include "deck/text.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { DEFAULT_PORT = 22222, MAX_PORT = 65535, MIN_PIXELS = 64, MAX_PIXELS = 16384 };

static bl_status add_pipeline(const bl_reader *reader, bl_value *value, char *item) {
    bl_deck_catalyst *catalyst = &reader->deck->catalyst;
    const char *origin = value->setting.origin;
    const char *dot = strrchr(item, '.');
    const char *pipeline = item;
    if (strchr(item, '/') || (dot && strcasecmp(dot, ".py") == 0))
        BL_TRY(bl_resolve_path(reader, &value->setting, item, &pipeline));
    else if (bl_text_lower(item)[strspn(item, "abcdefghijklmnopqrstuvwxyz0123456789_-")])
        return BL_REFUSE(origin, reader->error,
                         "'%s' is neither a pipeline's name nor the path of a .py file; separate "
                         "pipelines with commas",
                         bl_text_excerpt(item).text);
    for (int i = 0; i < catalyst->n_pipelines; i++)
        if (strcmp(catalyst->pipelines[i], pipeline) == 0)
            return BL_REFUSE(origin, reader->error, "'%s' is listed twice",
                             bl_text_excerpt(item).text);
    if (catalyst->n_pipelines == BL_MAX_PIPELINES)
        return BL_REFUSE(origin, reader->error, "a deck is limited to %d pipelines",
                         BL_MAX_PIPELINES);
    const bool first = catalyst->n_pipelines == 0;
    bl_quotes quotes = {"", ""};
    if (strchr(pipeline, ',')) BL_TRY(bl_choose_quotes(pipeline, origin, &quotes, reader->error));
    catalyst->pipelines[catalyst->n_pipelines++] = (char *)pipeline;
    /* Alone, a quoted path would lose its quotes to the deck's reader, so a comma follows it. */
    value->text = bl_arena_print(reader->arena, reader->error, "%s%s%s%s%s%s",
                                 first ? "" : value->text, first ? "" : ", ", quotes.open, pipeline,
                                 quotes.close, first && *quotes.open ? "," : "");
    if (!value->text) return BL_FAILED;
    if (strlen(value->text) <= BL_MAX_TEXT_LENGTH && bl_text_is_printable(value->text))
        return BL_OK;
    return BL_REFUSE(origin, reader->error,
                     "with their whole paths, the pipelines must be UTF-8 text of at most %d bytes",
                     BL_MAX_TEXT_LENGTH);
}

static bl_status read_pipelines(const bl_reader *reader, bl_value *value) {
    BL_TRY(BL_ARENA_NEW(reader->arena, reader->deck->catalyst.pipelines, BL_MAX_PIPELINES,
                        reader->error));
    char *rest = bl_arena_copy(reader->arena, value->text, strlen(value->text), reader->error);
    if (!rest) return BL_FAILED;
    const bl_key_text word = bl_word(&value->setting);
    value->text = "none";
    reader->deck->catalyst.origin = value->setting.origin;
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

static bl_status read_live(const bl_reader *reader, bl_value *value) {
    bl_deck_catalyst *catalyst = &reader->deck->catalyst;
    const bl_key_text word = bl_word(&value->setting);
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
        return BL_REFUSE(value->setting.origin, reader->error,
                         "'%s' is not off, on, or HOST:PORT with a port from 1 to %d",
                         bl_text_excerpt(word.text).text, MAX_PORT);
    catalyst->live_host = bl_arena_copy(reader->arena, word.text, host, reader->error);
    catalyst->live_port = (int)port;
    value->text = bl_arena_copy(reader->arena, word.text, strlen(word.text), reader->error);
    return catalyst->live_host && value->text ? BL_OK : BL_FAILED;
}

static bl_status read_image_size(const bl_reader *reader, bl_value *value) {
    const bl_key_text word = bl_word(&value->setting);
    const char *c = word.text;
    const long width = read_count(c, &c);
    const long height = read_count(c + strspn(c, " x*,\u00D7"), &c);
    if (*c || width < MIN_PIXELS || height < MIN_PIXELS || width > MAX_PIXELS ||
        height > MAX_PIXELS)
        return BL_REFUSE(value->setting.origin, reader->error,
                         "'%s' is not WIDTHxHEIGHT, such as 1600x900, with each from %d to %d",
                         bl_text_excerpt(word.text).text, MIN_PIXELS, MAX_PIXELS);
    value->text = bl_arena_print(reader->arena, reader->error, "%ldx%ld", width, height);
    return value->text ? BL_OK : BL_FAILED;
}

/* Takes `value` apart as a shell would, and spells it so that it reads back as the same words. */
static bl_status split_args(const bl_reader *reader, bl_value *value, bl_deck_args *args) {
    const bl_setting *setting = &value->setting;
    const size_t length = strlen(setting->value);
    char *word = NULL;
    BL_TRY(BL_ARENA_NEW(reader->arena, word, length + 1, reader->error));
    BL_TRY(BL_ARENA_NEW(reader->arena, args->word, length, reader->error));
    const bool whole = setting->quoted && !strpbrk(setting->value, "\"'");
    for (const char *c = setting->value; *(c += strspn(c, " \t")); word++) {
        args->word[args->count++] = word;
        char open = 0;
        for (; *c && (open || whole || !strchr(" \t", *c)); c++) {
            if (*c == open || (!open && strchr("\"'", *c)))
                open ^= *c;
            else
                *word++ = *c;
        }
        if (open) return BL_REFUSE(setting->origin, reader->error, "a %c is never closed", open);
    }
    if (whole)
        value->text = bl_arena_print(reader->arena, reader->error, "\"%s\"", setting->value);
    else if (!strpbrk(setting->value, "\"'") && strpbrk(setting->value, "#;"))
        value->text = bl_arena_print(reader->arena, reader->error, "''%s", setting->value);
    return value->text ? BL_OK : BL_FAILED;
}

/* Whether `name` is the pipeline's, without its folder and its .py. */
static bool names_pipeline(const char *name, const char *pipeline) {
    const char *slash = strrchr(pipeline, '/');
    const char *file = slash ? slash + 1 : pipeline;
    const size_t length = strlen(name);
    return strncasecmp(file, name, length) == 0 &&
           (!file[length] || strcasecmp(file + length, ".py") == 0);
}

/* Gives the words to the pipeline that the key names, or to all. `number` counts the takers. */
static bl_status add_args(const bl_reader *reader, bl_value *value) {
    const bl_deck_catalyst *catalyst = &reader->deck->catalyst;
    const char *name = strchr(value->setting.key, '_');
    bl_deck_args more = {0};
    BL_TRY(split_args(reader, value, &more));
    for (int p = 0; p < catalyst->n_pipelines; p++) {
        if (name && !names_pipeline(name + 1, catalyst->pipelines[p])) continue;
        const bl_deck_args before = catalyst->args[p];
        bl_deck_args *args = &catalyst->args[p];
        BL_TRY(BL_ARENA_NEW(reader->arena, args->word, before.count + more.count, reader->error));
        for (int i = 0; i < before.count; i++) args->word[i] = before.word[i];
        for (int i = 0; i < more.count; i++) args->word[args->count++] = more.word[i];
        value->number++;
    }
    return BL_OK;
}

static bl_status read_args(const bl_reader *reader) {
    BL_TRY(
        BL_ARENA_NEW(reader->arena, reader->deck->catalyst.args, BL_MAX_PIPELINES, reader->error));
    bl_value *common = bl_find_value(reader->storage, "catalyst", "args");
    if (common) BL_TRY(add_args(reader, common));
    const bl_key *key = bl_sections[BL_SECTION_CATALYST].keys;
    while (strcmp(key->name, "args_NAME") != 0) key++;
    for (const bl_setting *s = reader->settings->first; s; s = s->next) {
        if (!s->value || strcmp(s->section, "catalyst") != 0 ||
            strncmp(s->key, "args_", strlen("args_")) != 0)
            continue;
        bl_value value = {.key = key, .setting = *s};
        BL_TRY(bl_convert(reader, &value));
        BL_TRY(add_args(reader, &value));
        BL_TRY(bl_add_value(reader, value));
    }
    return BL_OK;
}

bl_status bl_read_catalyst(const bl_reader *reader) {
    BL_TRY(bl_read_section(reader, BL_SECTION_CATALYST, "catalyst", &reader->deck->catalyst));
    BL_TRY(read_pipelines(reader, bl_find_value(reader->storage, "catalyst", "pipelines")));
    reader->deck->catalyst.interval = reader->deck->interval;
    BL_TRY(read_args(reader));
    BL_TRY(read_live(reader, bl_find_value(reader->storage, "catalyst", "live")));
    bl_value *size = bl_find_value(reader->storage, "catalyst", "image_size");
    return size ? read_image_size(reader, size) : BL_OK;
}
