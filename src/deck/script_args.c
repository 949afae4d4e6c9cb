/* catalyst.args and args_NAME: what get_args() returns in a script. */
#include "deck/reader.h"

#include <string.h>
#include <strings.h>

/* Takes `value` apart as a shell would, and spells it so that it reads back as the same words. */
static bl_status split_args(const bl_reader *reader, bl_setting *value, bl_deck_args *args) {
    const size_t length = strlen(value->value);
    char *word = NULL;
    BL_TRY(BL_ARENA_NEW(reader->arena, word, length + 1, reader->error));
    BL_TRY(BL_ARENA_NEW(reader->arena, args->word, length, reader->error));
    const bool whole = value->quoted && !strpbrk(value->value, "\"'");
    for (const char *c = value->value; *(c += strspn(c, " \t")); word++) {
        args->word[args->count++] = word;
        char open = 0;
        for (; *c && (open || whole || !strchr(" \t", *c)); c++) {
            if (*c == open || (!open && strchr("\"'", *c)))
                open ^= *c;
            else
                *word++ = *c;
        }
        if (open) return BL_REFUSE(value->origin, reader->error, "a %c is never closed", open);
    }
    if (whole)
        value->text = bl_arena_print(reader->arena, "\"%s\"", value->value);
    else if (!strpbrk(value->value, "\"'") && strpbrk(value->value, "#;"))
        value->text = bl_arena_print(reader->arena, "''%s", value->value);
    return BL_OK;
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
static bl_status add_args(const bl_reader *reader, bl_setting *value) {
    const bl_deck_catalyst *catalyst = &reader->deck->catalyst;
    const char *name = strchr(value->key, '_');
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

bl_status bl_read_script_args(const bl_reader *reader) {
    BL_TRY(
        BL_ARENA_NEW(reader->arena, reader->deck->catalyst.args, BL_MAX_PIPELINES, reader->error));
    bl_setting *common = bl_get(reader->deck, "catalyst", "args");
    if (common) BL_TRY(add_args(reader, common));
    const bl_key *key = bl_sections[BL_SECTION_CATALYST].keys;
    while (strcmp(key->name, "args_NAME") != 0) key++;
    for (bl_setting *s = reader->settings->first; s; s = s->next) {
        if (!s->value || strcmp(s->section, "catalyst") != 0 || !bl_text_starts(s->key, "args_"))
            continue;
        s->rule = key;
        bl_mark_read(reader, s, NULL);
        BL_TRY(bl_convert(reader, s));
        BL_TRY(add_args(reader, s));
    }
    return BL_OK;
}
