#include "io/pvd.h"

#include "deck/text.h"
#include "io/xml.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The comment tells our series from a user's own in the same directory. */
static const char opening[] = "<?xml version=\"1.0\"?>\n<!-- A Boltzlens series -->\n"
                              "<VTKFile type=\"Collection\" version=\"1.0\">\n  <Collection>\n";
static const char closing[] = "  </Collection>\n</VTKFile>\n";

enum { LINE_ROOM = 128 + 12 * BL_NAME_SIZE, GROWTH = 256 };

bl_status bl_pvd_frame_path(char path[BL_PATH_SIZE], const char *directory, const char *name,
                            int index, bl_error *error) {
    return bl_path(path, error, "%s/%s/%s_%05d.vtr", directory, name, name, index);
}

int bl_pvd_frame_index(const char *name, const char *file) {
    const size_t length = strlen(name);
    if (strncmp(file, name, length) != 0 || file[length] != '_') return -1;
    const char *number = file + length + 1;
    const size_t digits = strspn(number, "0123456789");
    const bool padded = digits == 5 || (digits > 5 && digits < 10 && number[0] != '0');
    if (!padded ||
        (strcmp(number + digits, ".vtr") != 0 && strcmp(number + digits, ".vtr.tmp") != 0))
        return -1;
    return (int)strtol(number, NULL, 10);
}

bool bl_pvd_is_ours(const char *directory, const char *name) {
    char path[BL_PATH_SIZE];
    bl_error unused;
    if (bl_path(path, &unused, "%s/%s.pvd", directory, name) != BL_OK) return false;
    FILE *file = fopen(path, "rbe");
    if (!file) return false;
    char start[sizeof opening] = "";
    const bool whole = fread(start, sizeof opening - 1, 1, file) == 1;
    fclose(file);
    return whole && strcmp(start, opening) == 0;
}

void bl_pvd_cut(bl_pvd *pvd, int index) {
    while (pvd->count > 0 && pvd->entries[pvd->count - 1].index >= index)
        pvd->length = pvd->entries[--pvd->count].start;
}

/* Leaves room for GROWTH more lines and the closing tags. */
static bl_status grow(bl_pvd *pvd, bl_error *error) {
    bl_pvd_entry *entries = realloc(pvd->entries, ((size_t)pvd->count + GROWTH) * sizeof *entries);
    if (entries) pvd->entries = entries;
    char *text = realloc(pvd->text, pvd->length + ((size_t)GROWTH + 2) * LINE_ROOM);
    if (text) pvd->text = text;
    if (!entries || !text)
        return BL_FAIL(error, BL_FAILED, "out of memory listing the frames of '%s'", pvd->name);
    if (pvd->count == 0) pvd->length = (size_t)(stpcpy(text, opening) - text);
    return BL_OK;
}

bl_status bl_pvd_add(bl_pvd *pvd, int index, double time, bl_error *error) {
    bl_pvd_cut(pvd, index);
    if (pvd->count % GROWTH == 0) BL_TRY(grow(pvd, error));
    FILE *line = fmemopen(pvd->text + pvd->length, LINE_ROOM, "w");
    if (!line) return BL_FAIL(error, BL_FAILED, "out of memory listing a frame of '%s'", pvd->name);
    fprintf(line, "    <DataSet timestep=\"%s\" part=\"0\" file=\"", bl_text_of_number(time).text);
    bl_xml_escape(line, pvd->name);
    fputc('/', line);
    bl_xml_escape(line, pvd->name);
    fprintf(line, "_%05d.vtr\"/>\n", index);
    fclose(line);
    pvd->entries[pvd->count++] = (bl_pvd_entry){index, pvd->length};
    pvd->length += strlen(pvd->text + pvd->length);
    return BL_OK;
}

bl_status bl_pvd_write(const char *directory, bl_pvd *pvd, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/%s.pvd", directory, pvd->name));
    memcpy(pvd->text + pvd->length, closing, sizeof closing);
    return bl_write_file(path, pvd->text, pvd->length + strlen(closing), error);
}

static bl_status read_entry(void *context, const bl_xml_tag *tag, bl_error *error) {
    bl_pvd *pvd = context;
    if (strcmp(tag->name, "DataSet") != 0) return BL_OK;
    const char *file = bl_xml_attribute(tag, "file");
    const char *slash = strchr(file, '/');
    const int index = slash ? bl_pvd_frame_index(pvd->name, slash + 1) : -1;
    if (index < 0 || (pvd->count > 0 && index <= pvd->entries[pvd->count - 1].index))
        return BL_FAIL(error, BL_BAD_INPUT, "'%.200s' is not the series' next frame", file);
    const char *text = bl_xml_attribute(tag, "timestep");
    char *end = NULL;
    const double time = strtod(text, &end);
    if (end == text || *end || !isfinite(time))
        return BL_FAIL(error, BL_BAD_INPUT, "'%.60s' is not a time", text);
    return bl_pvd_add(pvd, index, time, error);
}

static bl_status load(const char *directory, const char *name, char **bytes, size_t *size,
                      bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/%s.pvd", directory, name));
    return bl_read_file(path, (size_t)1 << 30, bytes, size, error);
}

bool bl_pvd_lists(const char *directory, const char *name, int index) {
    char *bytes = NULL;
    size_t size = 0;
    bl_error unused;
    char ending[32];
    snprintf(ending, sizeof ending, "_%05d.vtr\"", index);
    const bool listed =
        load(directory, name, &bytes, &size, &unused) == BL_OK && strstr(bytes, ending);
    free(bytes);
    return listed;
}

bl_status bl_pvd_read(const char *directory, bl_pvd *pvd, bl_error *error) {
    char *bytes = NULL;
    size_t size = 0;
    BL_TRY(load(directory, pvd->name, &bytes, &size, error));
    const bl_status status = bl_xml_visit(bytes, size, read_entry, pvd, error);
    if (status != BL_OK) bl_error_prefix(error, "cannot read '%s/%s.pvd': ", directory, pvd->name);
    free(bytes);
    return status;
}

void bl_pvd_clear(bl_pvd *pvd) {
    free(pvd->entries);
    free(pvd->text);
    *pvd = (bl_pvd){0};
}
