/* A deck's lines, its overrides and a stored deck, as a list of settings with no meaning yet. */
#include "deck/reader.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

/* The last of that name: a default follows a key that was taken out. */
static bl_setting *find(const bl_settings *settings, const char *section, const char *key) {
    bl_setting *found = NULL;
    for (bl_setting *s = settings->first; s; s = s->next)
        if (strcmp(s->key, key) == 0 && strcasecmp(s->section, section) == 0) found = s;
    return found;
}

bl_setting *bl_get(const bl_deck *deck, const char *section, const char *key) {
    bl_setting *setting = find(&deck->storage->settings, section, key);
    return setting && setting->value ? setting : NULL;
}

static const char *origin_of(const bl_reader *reader, const bl_setting *s) {
    const char *path = reader->settings->path;
    const char *place =
        s->line ? bl_arena_print(reader->arena, "%s:%d", path, s->line) : "command line";
    if (s->by_default)
        return bl_arena_print(reader->arena, "%s: %s.%s (by default)", path, s->section, s->key);
    return bl_arena_print(reader->arena, *s->key ? "%s: %s.%s" : "%s: [%s%s]", place,
                          BL_EXCERPT(s->section), BL_EXCERPT(s->key));
}

static bl_status append(const bl_reader *reader, bl_setting setting) {
    bl_settings *settings = reader->settings;
    if (!setting.origin) setting.origin = origin_of(reader, &setting);
    if (settings->count == BL_MAX_SETTINGS)
        return BL_REFUSE(setting.origin, reader->error, "a deck is limited to %d keys and sections",
                         BL_MAX_SETTINGS);
    bl_setting *added = NULL;
    BL_TRY(BL_ARENA_NEW(reader->arena, added, 1, reader->error));
    *added = setting;
    added->added = !setting.line && !setting.by_default;
    added->position = settings->count++;
    added->next = NULL;
    *(settings->last ? &settings->last->next : &settings->first) = added;
    settings->last = added;
    return BL_OK;
}

bl_status bl_set_default(const bl_reader *reader, const char *section, const char *key,
                         const char *text) {
    if (bl_get(reader->deck, section, key)) return BL_OK;
    return append(reader, (bl_setting){section, key, text, .by_default = true});
}

/* Finds or adds the section, and gives the setting its name as it was first spelled. */
static bl_status open_section(const bl_reader *reader, char *name, bl_setting *setting) {
    name = bl_text_trim(name);
    if (strncasecmp(name, BL_PRODUCT_PREFIX, strlen(BL_PRODUCT_PREFIX)) == 0)
        memcpy(name, BL_PRODUCT_PREFIX, sizeof BL_PRODUCT_PREFIX - 1);
    else
        bl_text_lower(name);
    const bl_setting *opening = find(reader->settings, name, "");
    setting->section = opening ? opening->section : name;
    return opening ? BL_OK : append(reader, (bl_setting){name, "", "", .line = setting->line});
}

static void set_key(bl_setting *setting, char *key, char *value) {
    value = bl_text_trim(value);
    setting->key = bl_text_lower(bl_text_trim(key));
    setting->value = bl_text_unquote(value);
    setting->quoted = setting->value != value;
}

/* A mark with text hard on both sides starts no comment, since it may belong to a path: run#2. */
static char *without_comment(char *line) {
    const char *value = line + strcspn(line, "=:#;");
    const char *end = NULL;
    if (*value == '=' || *value == ':')
        end = bl_text_after_quotation(value + 1 + strspn(value + 1, " \t"));
    for (const char *c = line; !end; c++)
        if (!*c ||
            (strchr("#;", *c) && (c == line || strchr(" \t]", c[-1]) || strchr(" \t", c[1]))))
            end = c;
    line[end - line] = '\0';
    return bl_text_trim(line);
}

/* The next line that holds more than a comment, or NULL. */
static char *next_line(char **rest, int *number) {
    while (*rest) {
        char *line = without_comment(strsep(rest, "\n"));
        ++*number;
        if (*line) return line;
    }
    return NULL;
}

/* What a value has begun and not finished. */
typedef struct {
    int parentheses, questions;
} pending;

/* Indentation means nothing, so a value runs on only where it could not end, or where the next line
 * could not begin. `piece` is the line that was added last. */
static bool runs_on(const char *piece, pending *open, const char *next) {
    for (; *piece; piece++) {
        open->parentheses += (*piece == '(') - (*piece == ')');
        open->questions += (*piece == '?') - (*piece == ':' && open->questions > 0);
    }
    const char *c = next;
    while (isalnum((unsigned char)*c) || *c == '_') c++;
    c += strspn(c, " \t");
    if (*next == '[' || (c > next && (*c == ':' ? !open->questions : *c == '=' && c[1] != '=')))
        return false;
    return open->parentheses > 0 || strchr("\\=+-*/^,?:<>&|", piece[-1]) ||
           strchr("+*/^,?:<>&|", *next) || bl_text_minus(next);
}

/* What is wrong with a line whose ], = or : is at `mark`, or NULL. */
static const char *fault_in(const bl_reader *reader, const char *line, const char *mark,
                            bool in_section) {
    size_t name = (size_t)(mark - line);
    while (name > 0 && isblank((unsigned char)line[name - 1])) name--;
    if (!bl_text_is_printable(line))
        return "holds a control character or a byte that is not UTF-8; outside comments, a deck "
               "must be UTF-8 or UTF-16 text";
    if (!*mark) return "is neither 'key = value' nor a '[section]'";
    if (*line == '[' && mark[1])
        return "has text after the heading; give each key a line of its own";
    if (name > sizeof BL_PRODUCT_PREFIX + BL_MAX_NAME_LENGTH)
        return bl_arena_print(reader->arena, "has a name above the limit of %d characters",
                              BL_MAX_NAME_LENGTH);
    if (!name) return "has no key before its value";
    return in_section || *line == '[' ? NULL : "comes before any section, such as [problem]";
}

/* `setting` brings the line's number and the section so far. */
static bl_status read_line(const bl_reader *reader, char *line, bl_setting *setting) {
    char *mark = line + strcspn(line, *line == '[' ? "]" : "=:");
    const char *fault = fault_in(reader, line, mark, *setting->section);
    if (fault)
        return BL_FAIL(reader->error, BL_BAD_INPUT, "%s:%d: '%s' %s", reader->settings->path,
                       setting->line, BL_EXCERPT(line), fault);
    *mark = '\0';
    if (*line == '[') return open_section(reader, line + 1, setting);
    set_key(setting, line, mark + 1);
    const bl_setting *first = find(reader->settings, setting->section, setting->key);
    if (!first) return append(reader, *setting);
    return BL_REFUSE(origin_of(reader, setting), reader->error,
                     "this key is repeated; line %d already sets it%s", first->line,
                     strcmp(setting->section, "define") == 0 ? " (letter case is ignored)" : "");
}

bl_status bl_settings_parse(const bl_reader *reader, const char *bytes, size_t size) {
    char *rest = NULL;
    BL_TRY(
        bl_text_decode(reader->arena, reader->settings->path, bytes, size, &rest, reader->error));
    bl_setting setting = {.section = ""};
    int number = 0;
    for (char *next = next_line(&rest, &number); next;) {
        char *line = next;
        char *piece = line;
        pending open = {0};
        setting.line = number;
        while ((next = next_line(&rest, &number)) && *line != '[' && runs_on(piece, &open, next)) {
            piece += strlen(piece);
            piece -= piece[-1] == '\\';
            *piece++ = ' ';
            memmove(piece, next, strlen(next) + 1);
        }
        setting.joined = piece != line;
        BL_TRY(read_line(reader, bl_text_trim(line), &setting));
    }
    return BL_OK;
}

bl_status bl_settings_override(const bl_reader *reader, const char *override) {
    char *value = NULL;
    BL_TRY(bl_text_decode(reader->arena, "command line", override, strlen(override), &value,
                          reader->error));
    if (!bl_text_is_printable(value))
        return BL_REFUSE("command line", reader->error,
                         "'%s' holds a control character or a byte that is not UTF-8",
                         BL_EXCERPT(override));
    char *section = strsep(&value, "=");
    char *dot = strrchr(section, '.');
    if (!value || !dot || !*bl_text_trim(dot + 1))
        return BL_REFUSE("command line", reader->error,
                         "'%s' is not an override; write section.key=value, such as r.cells=64",
                         BL_EXCERPT(override));
    *dot = '\0';
    bl_setting setting = {0};
    set_key(&setting, dot + 1, value);
    if (!*setting.value) setting.value = NULL;
    BL_TRY(open_section(reader, section, &setting));
    bl_setting *old = find(reader->settings, setting.section, setting.key);
    if (!old) return append(reader, setting);
    *old = (bl_setting){old->section,
                        old->key,
                        setting.value,
                        origin_of(reader, &setting),
                        .quoted = setting.quoted,
                        .added = old->added,
                        .position = old->position,
                        .next = old->next};
    return BL_OK;
}

static bool is_inherited(const bl_settings *own, const char *section) {
    if (strcmp(section, "metric") == 0) return !find(own, "metric", "");
    return !bl_text_starts(section, BL_PRODUCT_PREFIX) && strcmp(section, "output") != 0 &&
           strcmp(section, "catalyst") != 0 && strcmp(section, "checkpoint") != 0;
}

/* The lists are merged so that each keeps its order, and so every definition still follows those
 * that it uses. */
bl_status bl_inherit(const bl_reader *reader, const char *base_text) {
    const bl_settings own = *reader->settings;
    *reader->settings = (bl_settings){.path = "the stored deck"};
    BL_TRY(bl_settings_parse(reader, base_text, strlen(base_text)));
    const bl_setting *base = reader->settings->first;
    const bl_setting *next = own.first;
    *reader->settings = (bl_settings){.path = own.path};
    for (; base; base = base->next) {
        if (!is_inherited(&own, base->section)) continue;
        const bl_setting *mine = find(&own, base->section, base->key);
        if (!mine) BL_TRY(append(reader, *base));
        for (; mine && next && next->position <= mine->position; next = next->next)
            BL_TRY(append(reader, *next));
    }
    for (; next; next = next->next) BL_TRY(append(reader, *next));
    return BL_OK;
}
