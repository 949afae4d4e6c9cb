/* The page is page/'s source with the run's files set into it as JSON, which its script lays out.
 */
#include "io/page.h"

#include "base/file.h"
#include "io/page_images.h"

#include <cjson/cJSON.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const unsigned char page_source[] = {
#include "page_bytes.inc"
    0};

static const char marker[] = "/*run.json*/";

enum { FILE_LIMIT = 1 << 28, RUNNING_ROWS = 128, NEWEST_ROWS = 32, RUNNING_IMAGES = 1024 };

static bl_status out_of_memory(bl_error *error) {
    return BL_FAIL(error, BL_FAILED, "out of memory writing index.html");
}

/* Adds a file's text under its name. The page does without a file that cannot be read. */
static bl_status add_file(cJSON *run, const char *directory, const char *name, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/%s", directory, name));
    char *text;
    size_t size;
    bl_error unused;
    if (bl_read_file(path, FILE_LIMIT, &text, &size, &unused) != BL_OK) return BL_OK;
    const bool added = cJSON_AddStringToObject(run, name, text) != NULL;
    free(text);
    return added ? BL_OK : out_of_memory(error);
}

static bool is_running(const cJSON *run) {
    cJSON *summary = cJSON_Parse(cJSON_GetStringValue(cJSON_GetObjectItem(run, "summary.json")));
    const char *status = cJSON_GetStringValue(cJSON_GetObjectItem(summary, "status"));
    const bool running = status && strcmp(status, "running") == 0;
    cJSON_Delete(summary);
    return running;
}

/* Keeps the header, the newest rows and an even choice of the others. Returns whether any went. */
static bool thin_history(char *text) {
    size_t lines = 0;
    for (const char *at = text; (at = strchr(at, '\n')); at++) lines++;
    const size_t stride = 1 + lines / RUNNING_ROWS;
    char *to = text;
    for (size_t line = 0; *text; line++) {
        size_t length = strcspn(text, "\n");
        length += text[length] != '\0';
        if (line == 0 || (line - 1) % stride == 0 || line + NEWEST_ROWS >= lines) {
            memmove(to, text, length);
            to += length;
        }
        text += length;
    }
    *to = '\0';
    return stride > 1;
}

/* A run writes its page again and again, so until it ends the page's size is bounded. */
static bl_status gather(cJSON *run, const char *directory, bl_error *error) {
    BL_TRY(add_file(run, directory, "summary.json", error));
    BL_TRY(add_file(run, directory, "history.csv", error));
    BL_TRY(add_file(run, directory, "deck.ini", error));
    const bool running = is_running(run);
    char *history = cJSON_GetStringValue(cJSON_GetObjectItem(run, "history.csv"));
    const bool thinned = running && history && thin_history(history);
    cJSON *images = cJSON_AddArrayToObject(run, "images");
    if (!images || !cJSON_AddBoolToObject(run, "thinned", thinned)) return out_of_memory(error);
    return bl_page_list_images(directory, running ? RUNNING_IMAGES : SIZE_MAX, images, error);
}

/* Inside a script element only '<' can begin markup, and JSON has another spelling for it. */
static void put_json(const char *json, FILE *page) {
    for (const char *bracket; (bracket = strchr(json, '<')); json = bracket + 1) {
        fwrite(json, 1, (size_t)(bracket - json), page);
        fputs("\\u003c", page);
    }
    fputs(json, page);
}

static bl_status write_page(const char *path, const char *json, bl_error *error) {
    char *bytes = NULL;
    size_t size = 0;
    FILE *page = open_memstream(&bytes, &size);
    if (!page) return out_of_memory(error);
    const char *source = (const char *)page_source, *place = strstr(source, marker);
    fwrite(source, 1, (size_t)(place - source), page);
    put_json(json, page);
    fputs(place + strlen(marker), page);
    const bool whole = !ferror(page);
    const bl_status status =
        fclose(page) == 0 && whole ? bl_write_file(path, bytes, size, error) : out_of_memory(error);
    free(bytes);
    return status;
}

bl_status bl_page_write(const char *directory, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/index.html", directory));
    cJSON *run = cJSON_CreateObject();
    bl_status status = run ? gather(run, directory, error) : out_of_memory(error);
    char *json = status == BL_OK ? cJSON_PrintUnformatted(run) : NULL;
    cJSON_Delete(run);
    if (status == BL_OK) status = json ? write_page(path, json, error) : out_of_memory(error);
    cJSON_free(json);
    return status;
}
