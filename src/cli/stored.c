#include "cli/stored.h"

#include "base/file.h"
#include "geometry/geometry.h"
#include "io/directory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_DECK = 1 << 24 };

static bool parses(const bl_deck_source *source) {
    bl_deck *deck = NULL;
    bl_error ignored;
    if (bl_deck_parse(source, &deck, &ignored) != BL_OK) return false;
    bl_deck_release(deck);
    return true;
}

/* All that drawing needs of a resolved deck: [catalyst], and the products by name alone. Their
 * frames hold the rest. Returns NULL if it cannot be had. */
static char *outline(const char *path) {
    char *text = NULL, *kept = NULL, *rest = NULL;
    size_t size = 0;
    bl_error ignored;
    if (bl_read_file(path, LONGEST_DECK, &text, &size, &ignored) != BL_OK) return NULL;
    FILE *stream = open_memstream(&kept, &size);
    bool in_catalyst = false;
    for (const char *line = strtok_r(text, "\n", &rest); line && stream;
         line = strtok_r(NULL, "\n", &rest)) {
        if (line[0] == '[') in_catalyst = strcmp(line, "[catalyst]") == 0;
        if (in_catalyst) fprintf(stream, "%s\n", line);
        if (strncmp(line, "[product.", strlen("[product.")) == 0)
            fprintf(stream, "%s\nkind = angular_moments\n", line);
    }
    if (stream) fclose(stream);
    free(text);
    return kept;
}

bl_status bl_read_stored_deck(const char *directory, int n_overrides, const char **overrides,
                              bl_deck **deck, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/" BL_DECK_FILE, directory));
    bl_deck_source source = {
        .path = path, .spaces = bl_geometry_spaces(), .tables = BL_TABLES_UNREAD};
    /* A host code's deck leaves the grid to the host, whose coordinates may be its own. */
    bool whole = parses(&source);
    for (int i = 0; !whole && source.spaces[i]; i++) {
        source.given_space = source.spaces[i];
        whole = parses(&source);
    }
    char *kept = whole ? NULL : outline(path);
    if (!whole) {
        source.given_space = source.spaces[0];
        source.text = kept;
        if (!kept || !parses(&source)) source.text = "[problem]\n";
    }
    source.n_overrides = n_overrides;
    source.overrides = overrides;
    const bl_status status = bl_deck_parse(&source, deck, error);
    free(kept);
    return status;
}
