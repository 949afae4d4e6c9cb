/* The files and directories that a deck names. */
#include "base/file.h"
#include "deck/reader.h"
#include "deck/text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* No shell has seen a deck's paths, nor expands the ~ in output.directory=~/runs. */
bl_status bl_expand_home(const bl_reader *reader, const bl_setting *setting, const char **path) {
    if (strcmp(*path, "~") != 0 && strncmp(*path, "~/", 2) != 0) return BL_OK;
    const char *home = getenv("HOME");
    if (!home || *home != '/' || !bl_text_is_printable(home))
        return BL_REFUSE(setting->origin, reader->error,
                         "the path starts with ~, but HOME does not name a directory");
    *path = bl_arena_print(reader->arena, reader->error, "%s%s", home, *path + 1);
    return *path ? BL_OK : BL_FAILED;
}

/* A file is relative to the deck. An override may also name one as the shell would complete it. */
bl_status bl_resolve_path(const bl_reader *reader, const bl_setting *setting, const char *file,
                          const char **path) {
    BL_TRY(bl_expand_home(reader, setting, &file));
    const char *deck = reader->settings->path;
    const char *slash = *file == '/' ? NULL : strrchr(deck, '/');
    char beside[BL_PATH_SIZE];
    char here[BL_PATH_SIZE] = "";
    if (bl_path(beside, reader->error, "%.*s%s", slash ? (int)(slash + 1 - deck) : 0, deck, file)) {
        bl_error_prefix(reader->error, "%s: ", setting->origin);
        return BL_BAD_INPUT;
    }
    if (setting->line > 0 || access(beside, F_OK) == 0 || access(file, F_OK) != 0) file = beside;
    if (*file != '/' && !getcwd(here, sizeof here))
        return BL_REFUSE(setting->origin, reader->error, "cannot find the working directory: %s",
                         strerror(errno));
    *path = bl_arena_print(reader->arena, reader->error, "%s%s%s", here,
                           *here && here[1] ? "/" : "", file);
    return *path ? BL_OK : BL_FAILED;
}

bl_status bl_resolve_start(const bl_reader *reader, const bl_setting *setting, const char **path) {
    bl_setting anywhere = *setting;
    anywhere.line = 0;
    return bl_resolve_path(reader, &anywhere, setting->value, path);
}
