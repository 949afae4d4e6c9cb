/* A stand-in for libcatalyst. A node is a JSON value, and each call appends its tree as a line to
 * the file that CATALYST_DOUBLE_RECORD names. It claims to be whichever implementation is asked
 * for, except for one named "missing". */
#include <cjson/cJSON.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef EXTERNAL_CONDUIT
#define NODE(name) conduit_node_##name
#else
#define NODE(name) catalyst_conduit_node_##name
#endif

static char implementation[64] = "stub";

cJSON *NODE(create)(void) {
    return cJSON_CreateObject();
}

void NODE(destroy)(cJSON *node) {
    cJSON_Delete(node);
}

static cJSON *descend(cJSON *node, const char *path, int create) {
    while (node && *path) {
        char name[256];
        const int length = (int)strcspn(path, "/");
        snprintf(name, sizeof name, "%.*s", length, path);
        cJSON *child = cJSON_GetObjectItemCaseSensitive(node, name);
        node = child || !create ? child : cJSON_AddObjectToObject(node, name);
        path += length + (path[length] == '/');
    }
    return node;
}

cJSON *NODE(fetch)(cJSON *node, const char *path) {
    return descend(node, path, 1);
}

int NODE(has_path)(cJSON *node, const char *path) {
    return descend(node, path, 0) != NULL;
}

char *NODE(fetch_path_as_char8_str)(cJSON *node, const char *path) {
    return cJSON_GetStringValue(descend(node, path, 0));
}

cJSON *NODE(append)(cJSON *node) {
    cJSON *child = cJSON_CreateObject();
    node->type = cJSON_Array;
    cJSON_AddItemToArray(node, child);
    return child;
}

void NODE(set_char8_str)(cJSON *node, const char *value) {
    node->type = cJSON_String;
    node->valuestring = strdup(value);
}

void NODE(set_path_char8_str)(cJSON *node, const char *path, const char *value) {
    NODE(set_char8_str)(descend(node, path, 1), value);
}

/* cJSON's own printing of numbers can lose the last bit. */
static void set_number(cJSON *node, const char *format, double value) {
    char text[32];
    snprintf(text, sizeof text, format, value);
    NODE(set_char8_str)(node, text);
    node->type = cJSON_Raw;
}

void NODE(set_path_int64)(cJSON *node, const char *path, int64_t value) {
    set_number(descend(node, path, 1), "%.0f", (double)value);
}

void NODE(set_path_float64)(cJSON *node, const char *path, double value) {
    set_number(descend(node, path, 1), "%.17e", value);
}

void NODE(set_path_external_float64_ptr_detailed)(cJSON *node, const char *path, double *values,
                                                  int64_t count, int64_t offset, int64_t stride,
                                                  int64_t element_size, int64_t endianness) {
    if (element_size != sizeof(double) || endianness != 0) abort();
    cJSON *list = descend(node, path, 1);
    for (int64_t i = 0; i < count; i++)
        set_number(NODE(append)(list), "%.17e", values[(offset + i * stride) / element_size]);
}

static int record(const char *call, const cJSON *node) {
    const char *path = getenv("CATALYST_DOUBLE_RECORD");
    FILE *file = path ? fopen(path, "a") : NULL;
    if (!file) return 1;
    char *text = cJSON_PrintUnformatted(node);
    fprintf(file, "[\"%s\", %s]\n", call, text);
    free(text);
    return fclose(file) != 0;
}

int catalyst_initialize(cJSON *node) {
    const char *name = NODE(fetch_path_as_char8_str)(node, "catalyst_load/implementation");
    if (name) snprintf(implementation, sizeof implementation, "%s", name);
    return strcmp(implementation, "missing") == 0 ? 3 : record("initialize", node);
}

int catalyst_execute(const cJSON *node) {
    return record("execute", node);
}

int catalyst_finalize(const cJSON *node) {
    return record("finalize", node);
}

int catalyst_about(cJSON *node) {
    NODE(set_path_char8_str)(node, "catalyst/version", "double");
    NODE(set_path_char8_str)(node, "catalyst/implementation", implementation);
    return 0;
}
