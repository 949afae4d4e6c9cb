#include "io/pvd.h"

#include "base/memory.h"
#include "deck/text.h"
#include "io/checkpoint.h"
#include "io/images.h"
#include "io/xml.h"

#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The comment tells our series from a user's own in the same directory. */
static const char opening[] = "<?xml version=\"1.0\"?>\n<!-- A Boltzlens series -->\n"
                              "<VTKFile type=\"Collection\" version=\"1.0\">\n  <Collection>\n";
static const char closing[] = "  </Collection>\n</VTKFile>\n";

enum { LINE_ROOM = 128 + 12 * BL_NAME_SIZE, GROWTH = 256, SECTOR = 512 };

bool bl_pvd_is_usable(const char *name) {
    for (const char *c = name; *c; c++)
        if (*c == '/' || (unsigned char)*c < ' ') return false;
    return *name && *name != '.';
}

bool bl_pvd_name(const char *file, char name[BL_NAME_SIZE]) {
    const char *dot = strrchr(file, '.');
    if (!dot || strcmp(dot, ".pvd") != 0 || dot - file >= BL_NAME_SIZE) return false;
    snprintf(name, BL_NAME_SIZE, "%.*s", (int)(dot - file), file);
    return bl_pvd_is_usable(name);
}

bl_status bl_pvd_frame_path(char path[BL_PATH_SIZE], const char *directory, const char *name,
                            int index, bl_error *error) {
    return bl_path(path, error, "%s/%s/%s_%05d.vtr", directory, name, name, index);
}

/* The index in a file name of the form NAME_00000.vtr, or else -1. */
static int frame_index(const char *name, const char *file) {
    const size_t length = strlen(name);
    const bool named = strncmp(file, name, length) == 0 && strrchr(file, '_') == file + length;
    return named ? bl_frame_of_file(file) : -1;
}

/* `bytes` is NULL if there is no such file. */
static bl_status load(const char *directory, const char *name, size_t most, char **bytes,
                      size_t *size, bl_error *error) {
    char file[BL_PATH_SIZE];
    BL_TRY(bl_path(file, error, "%s.pvd", name));
    return bl_read_start(directory, file, most, bytes, size, error);
}

bl_status bl_pvd_is_ours(const char *directory, const char *name, bool *ours, bl_error *error) {
    char *start = NULL;
    size_t size = 0;
    BL_TRY(load(directory, name, strlen(opening), &start, &size, error));
    *ours = start && strcmp(start, opening) == 0;
    free(start);
    return BL_OK;
}

void bl_pvd_cut(bl_pvd *pvd, int index) {
    while (pvd->count > 0 && pvd->entries[pvd->count - 1].index >= index)
        pvd->length = pvd->entries[--pvd->count].start;
}

/* Leaves room for GROWTH more lines. */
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

/* Once a checkpoint counts the frames, a power loss must not leave an empty file in the index's
 * place. */
static bl_status write_whole(const char *directory, bl_pvd *pvd, size_t blanks, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/" BL_CHECKPOINT_FOLDER, directory));
    const bool durable = access(path, F_OK) == 0;
    BL_TRY(bl_path(path, error, "%s/%s.pvd", directory, pvd->name));
    char *bytes = NULL;
    BL_TRY(BL_NEW(bytes, pvd->length + blanks + sizeof closing, error));
    memcpy(bytes, pvd->text, pvd->length);
    memset(bytes + pvd->length, ' ', blanks);
    if (blanks > 0) bytes[pvd->length + blanks - 1] = '\n';
    memcpy(bytes + pvd->length + blanks, closing, sizeof closing);
    const bl_status status =
        bl_replace_file(path, bytes, pvd->length + blanks + strlen(closing), durable, error);
    free(bytes);
    pvd->blank_at = pvd->length;
    pvd->blank_end = status == BL_OK && blanks > 0 ? pvd->length + blanks : 0;
    return status;
}

bl_status bl_pvd_write(const char *directory, bl_pvd *pvd, bl_error *error) {
    return write_whole(directory, pvd, 0, error);
}

/* One write within one sector of the disk is all or nothing, under a kill and a power loss alike.
 * Returns false if the line does not fit, or the write fails. */
static bool fill_blanks(const char *directory, bl_pvd *pvd, const char *line, size_t size) {
    size_t at = pvd->blank_at;
    if (at % SECTOR + size > SECTOR) at += SECTOR - at % SECTOR;
    char path[BL_PATH_SIZE];
    bl_error ignored;
    if (size > SECTOR || at + size > pvd->blank_end ||
        bl_path(path, &ignored, "%s/%s.pvd", directory, pvd->name) != BL_OK)
        return false;
    const int file = open(path, O_WRONLY | O_CLOEXEC);
    if (file < 0) return false;
    /* The user may have put another file in its place. */
    const bool written = lseek(file, 0, SEEK_END) == (off_t)(pvd->blank_end + strlen(closing)) &&
                         bl_write_at(file, (int64_t)at, line, size, &ignored) == BL_OK;
    pvd->blank_at = at + size;
    return close(file) == 0 && written;
}

bl_status bl_pvd_append(const char *directory, bl_pvd *pvd, int index, double time,
                        bl_error *error) {
    const int listed = pvd->count;
    BL_TRY(bl_pvd_add(pvd, index, time, error));
    const size_t start = pvd->entries[pvd->count - 1].start;
    if (pvd->count > listed && fill_blanks(directory, pvd, pvd->text + start, pvd->length - start))
        return BL_OK;
    return write_whole(directory, pvd, pvd->length + (size_t)4 * SECTOR, error);
}

static bl_status read_entry(void *context, const bl_xml_tag *tag, bl_error *error) {
    bl_pvd *pvd = context;
    if (strcmp(tag->name, "DataSet") != 0) return BL_OK;
    const char *file = bl_xml_attribute(tag, "file");
    const char *slash = strchr(file, '/');
    const int index = slash ? frame_index(pvd->name, slash + 1) : -1;
    if (index < 0 || (pvd->count > 0 && index <= pvd->entries[pvd->count - 1].index))
        return BL_FAIL(error, BL_BAD_INPUT, "'%.200s' is not the series' next frame", file);
    const char *text = bl_xml_attribute(tag, "timestep");
    char *end = NULL;
    const double time = strtod(text, &end);
    if (end == text || *end || !isfinite(time))
        return BL_FAIL(error, BL_BAD_INPUT, "'%.60s' is not a time", text);
    return bl_pvd_add(pvd, index, time, error);
}

bool bl_pvd_lists(const char *directory, const char *name, int index) {
    char *bytes = NULL;
    size_t size = 0;
    bl_error unused;
    char ending[32];
    snprintf(ending, sizeof ending, "_%05d.vtr\"", index);
    const bool listed = load(directory, name, SIZE_MAX, &bytes, &size, &unused) == BL_OK && bytes &&
                        strstr(bytes, ending);
    free(bytes);
    return listed;
}

bl_status bl_pvd_read(const char *directory, bl_pvd *pvd, bl_error *error) {
    char *bytes = NULL;
    size_t size = 0;
    BL_TRY(load(directory, pvd->name, SIZE_MAX, &bytes, &size, error));
    if (!bytes) return BL_OK;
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
