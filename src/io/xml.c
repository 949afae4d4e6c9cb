#include "io/xml.h"

#include <expat.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

/* Expat 2.9 deprecates the narrower forms. */
#if XML_MAJOR_VERSION * 100 + XML_MINOR_VERSION >= 209
#define CURRENT(what, parser) XML_GetCurrent##what##64(parser)
#else
#define CURRENT(what, parser) XML_GetCurrent##what(parser)
#endif

enum { MAX_DEPTH = 8, TAG_SIZE = 32, CHUNK = 1 << 16 };

typedef struct {
    XML_Parser parser;
    bl_xml_visitor *visit;
    void *context;
    int depth;
    char open[MAX_DEPTH + 1][TAG_SIZE]; /* [0] is "" */
    bl_status status;
    bl_error *error;
} walk;

void bl_xml_escape(FILE *stream, const char *text) {
    for (; *text; text++)
        if (strchr("&<>\"\t\n\r", *text))
            fprintf(stream, "&#%d;", *text);
        else
            fputc(*text, stream);
}

const char *bl_xml_attribute(const bl_xml_tag *tag, const char *name) {
    for (const char *const *pair = tag->attributes; pair[0]; pair += 2)
        if (strcmp(pair[0], name) == 0) return pair[1];
    return "";
}

bl_status bl_xml_count(const bl_xml_tag *tag, const char *name, int64_t most, int64_t *value,
                       bl_error *error) {
    const char *text = bl_xml_attribute(tag, name);
    char *end = NULL;
    *value = strtoll(text, &end, 10);
    if (end != text && !*end && *value >= 0 && *value <= most) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT, "<%.40s> has %s=\"%.60s\"", tag->name, name, text);
}

static void open_tag(void *data, const char *name, const char **attributes) {
    walk *w = data;
    if (w->status != BL_OK) return;
    if (w->depth == MAX_DEPTH) {
        w->status = BL_FAIL(w->error, BL_BAD_INPUT, "its tags are nested too deeply");
    } else {
        const bl_xml_tag tag = {
            name, w->open[w->depth], attributes,
            (size_t)(CURRENT(ByteIndex, w->parser) + CURRENT(ByteCount, w->parser))};
        snprintf(w->open[++w->depth], TAG_SIZE, "%s", name);
        w->status = w->visit(w->context, &tag, w->error);
    }
    if (w->status != BL_OK) XML_StopParser(w->parser, XML_FALSE);
}

static void close_tag(void *data, const char *name) {
    (void)name;
    ((walk *)data)->depth--;
}

bl_status bl_xml_visit(const char *bytes, size_t size, bl_xml_visitor *visit, void *context,
                       bl_error *error) {
    walk w = {
        .parser = XML_ParserCreate("UTF-8"), .visit = visit, .context = context, .error = error};
    if (!w.parser) return BL_FAIL(error, BL_FAILED, "out of memory for an XML parser");
    XML_SetUserData(w.parser, &w);
    XML_SetElementHandler(w.parser, open_tag, close_tag);
    bool parsed = true;
    for (size_t done = 0; parsed && done <= size; done += CHUNK) {
        const bool final = size - done < CHUNK;
        parsed = XML_Parse(w.parser, bytes + done, final ? (int)(size - done) : CHUNK, final) ==
                 XML_STATUS_OK;
    }
    if (!parsed && w.status == BL_OK)
        w.status = BL_FAIL(error, BL_BAD_INPUT, "line %lu is not XML (%s)",
                           (unsigned long)CURRENT(LineNumber, w.parser),
                           XML_ErrorString(XML_GetErrorCode(w.parser)));
    XML_ParserFree(w.parser);
    return w.status;
}
