#include "deck/settings.h"

#include "deck/limits.h"
#include "deck/lines.h"
#include "deck/text.h"

#include <ini.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

void bl_blame(const char *origin, bl_error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    bl_error_prefix(error, "%s: ", origin);
}

/* The last of that name: a default follows a key that was taken out. */
static bl_setting *find(const bl_settings *settings, const char *section, const char *key) {
    bl_setting *found = NULL;
    for (bl_setting *s = settings->first; s; s = s->next)
        if (strcmp(s->key, key) == 0 && strcasecmp(s->section, section) == 0) found = s;
    return found;
}

const bl_setting *bl_settings_find(const bl_settings *settings, const char *section,
                                   const char *key) {
    const bl_setting *setting = find(settings, section, key);
    return setting && setting->value ? setting : NULL;
}

void bl_settings_remove(bl_settings *settings, const char *section, const char *key) {
    bl_setting *setting = find(settings, section, key);
    if (setting) setting->value = NULL;
}

static bl_status locate(bl_settings *settings, bl_setting *s, bl_error *error) {
    char line[16] = "";
    if (s->line) snprintf(line, sizeof line, ":%d", s->line);
    s->origin = bl_arena_print(settings->arena, error, *s->key ? "%s%s: %s.%s" : "%s%s: [%s%s]",
                               s->line ? settings->path : "command line", line,
                               bl_text_excerpt(s->section).text, bl_text_excerpt(s->key).text);
    return s->origin ? BL_OK : BL_FAILED;
}

bl_status bl_settings_append(bl_settings *settings, bl_setting setting, bl_error *error) {
    if (settings->count == BL_MAX_SETTINGS)
        return BL_REFUSE(setting.origin, error, "a deck is limited to %d keys and sections",
                         BL_MAX_SETTINGS);
    bl_setting *added = NULL;
    BL_TRY(BL_ARENA_NEW(settings->arena, added, 1, error));
    *added = setting;
    added->position = settings->count++;
    added->next = NULL;
    *(settings->last ? &settings->last->next : &settings->first) = added;
    settings->last = added;
    return BL_OK;
}

static bl_status append(bl_settings *settings, bl_setting setting, bl_error *error) {
    setting.added = setting.line == 0;
    BL_TRY(locate(settings, &setting, error));
    return bl_settings_append(settings, setting, error);
}

/* Finds or adds the section, and gives its name as it was first spelled. */
static bl_status open_section(bl_settings *settings, const char *written, int line,
                              const char **section, bl_error *error) {
    char *name = bl_arena_copy(settings->arena, written, strlen(written), error);
    if (!name) return BL_FAILED;
    name = bl_text_trim(name);
    if (strncasecmp(name, BL_PRODUCT_PREFIX, strlen(BL_PRODUCT_PREFIX)) == 0)
        memcpy(name, BL_PRODUCT_PREFIX, sizeof BL_PRODUCT_PREFIX - 1);
    else
        bl_text_lower(name);
    const bl_setting *opening = find(settings, name, "");
    *section = opening ? opening->section : name;
    if (opening) return BL_OK;
    return append(settings, (bl_setting){.section = name, .key = "", .value = "", .line = line},
                  error);
}

/* inih has a short buffer for a line, and reports no empty section. So it is handed each line
 * without its value, and after each heading a key with no name. */
typedef struct {
    bl_settings *settings;
    bl_lines line;
    bool after_heading;
    const char *section;
    bool taken; /* inih understood the line */
    bl_status status;
    bl_error *error;
} parser;

static bl_status refuse_line(const parser *p, const char *cause) {
    return BL_FAIL(p->error, BL_BAD_INPUT, "%s:%d: '%s' %s", p->settings->path, p->line.number,
                   bl_text_excerpt(p->line.text).text, cause);
}

/* The line's first `name` bytes are a name, and its ] or = is at `head`. */
static bl_status check_line(const parser *p, size_t head, size_t name) {
    if (!bl_text_is_printable(p->line.text))
        return refuse_line(p, "holds a control character or a byte that is not UTF-8; outside "
                              "comments, a deck must be UTF-8 or UTF-16 text");
    if (*p->line.text == '[' && p->line.text[head] && p->line.text[head + 1])
        return refuse_line(p, "has text after the heading; give each key a line of its own");
    if (name > sizeof BL_PRODUCT_PREFIX + BL_MAX_NAME_LENGTH && p->line.text[head]) {
        bl_short_text cause;
        snprintf(cause.text, sizeof cause.text, "has a name above the limit of %d characters",
                 BL_MAX_NAME_LENGTH);
        return refuse_line(p, cause.text);
    }
    return BL_OK;
}

static char *feed_line(char *buffer, int size, void *user) {
    parser *p = user;
    if (p->status == BL_OK && !p->taken && !p->after_heading)
        p->status = refuse_line(p, "is neither 'key = value' nor a '[section]'");
    if (p->status != BL_OK) return NULL;
    if (p->after_heading) {
        p->after_heading = false;
        snprintf(buffer, (size_t)size, "=");
        return buffer;
    }
    if (!bl_lines_next(&p->line)) return NULL;
    const size_t head = strcspn(p->line.text, *p->line.text == '[' ? "]" : "=:");
    const char separator = p->line.text[head];
    p->after_heading = separator == ']';
    p->taken = false;
    size_t name = head;
    while (name > 0 && strchr(" \t", p->line.text[name - 1])) name--;
    p->status = check_line(p, head, name);
    snprintf(buffer, (size_t)size, "%.*s%c", (int)name, p->line.text, separator);
    return p->status == BL_OK ? buffer : NULL;
}

static bl_status add_line(parser *p, const char *section, const char *name) {
    bl_settings *settings = p->settings;
    if (*p->line.text == '[')
        return open_section(settings, section, p->line.number, &p->section, p->error);
    if (!*name) return refuse_line(p, "has no key before its value");
    if (!p->section) return refuse_line(p, "comes before any section, such as [problem]");
    char *key = bl_arena_copy(settings->arena, name, strlen(name), p->error);
    if (!key) return BL_FAILED;
    const bl_setting *first = find(settings, p->section, bl_text_lower(key));
    char *written = bl_text_trim(strpbrk(p->line.text, "=:") + 1);
    char *value = bl_text_unquote(written);
    BL_TRY(append(settings,
                  (bl_setting){.section = p->section,
                               .key = key,
                               .value = value,
                               .line = p->line.number,
                               .quoted = value != written,
                               .joined = p->line.joined},
                  p->error));
    if (!first) return BL_OK;
    return BL_REFUSE(settings->last->origin, p->error,
                     "this key is repeated; line %d already sets it%s", first->line,
                     strcmp(p->section, "define") == 0 ? " (letter case is ignored)" : "");
}

static int take_line(void *user, const char *section, const char *name, const char *value) {
    (void)value;
    parser *p = user;
    p->taken = true;
    p->status = add_line(p, section, name);
    return p->status == BL_OK;
}

bl_status bl_settings_parse(bl_settings *settings, const char *bytes, size_t size,
                            bl_error *error) {
    parser p = {.settings = settings, .taken = true, .error = error};

    BL_TRY(bl_text_decode(settings->arena, settings->path, bytes, size, &p.line.rest, error));
    if (ini_parse_stream(feed_line, &p, take_line, &p) < 0)
        return BL_FAIL(error, BL_FAILED, "out of memory reading '%s'", settings->path);
    return p.status;
}

bl_status bl_settings_override(bl_settings *settings, const char *override, bl_error *error) {
    char *value = NULL;
    BL_TRY(
        bl_text_decode(settings->arena, "command line", override, strlen(override), &value, error));
    if (!bl_text_is_printable(value))
        return BL_REFUSE("command line", error,
                         "'%s' holds a control character or a byte that is not UTF-8",
                         bl_text_excerpt(override).text);
    char *section = strsep(&value, "=");
    char *dot = strrchr(section, '.');
    if (!value || !dot || !*bl_text_trim(dot + 1))
        return BL_REFUSE("command line", error,
                         "'%s' is not an override; write section.key=value, such as r.cells=64",
                         bl_text_excerpt(override).text);
    *dot = '\0';
    char *written = bl_text_trim(value);
    value = bl_text_unquote(written);
    bl_setting setting = {.key = bl_text_lower(bl_text_trim(dot + 1)),
                          .value = *value ? value : NULL,
                          .quoted = value != written};
    BL_TRY(open_section(settings, section, 0, &setting.section, error));
    bl_setting *old = find(settings, setting.section, setting.key);
    if (!old) return append(settings, setting, error);
    old->value = setting.value;
    old->quoted = setting.quoted;
    old->line = 0;
    old->joined = false;
    return locate(settings, old, error);
}

bl_status bl_settings_default(bl_settings *settings, const char *section, const char *key,
                              const char *value, bl_error *error) {
    if (bl_settings_find(settings, section, key)) return BL_OK;
    const char *origin = bl_arena_print(settings->arena, error, "%s: %s.%s (by default)",
                                        settings->path, section, key);
    if (!origin) return BL_FAILED;
    return bl_settings_append(
        settings,
        (bl_setting){
            .section = section, .key = key, .value = value, .origin = origin, .by_default = true},
        error);
}
