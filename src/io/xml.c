#include "io/xml.h"

#include <expat.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_DEPTH = 8, TAG_SIZE = 32, CHUNK = 1 << 16 };

typedef struct {
    XML_Parser parser;
    const char *last;
    bl_xml_visitor *visit;
    void *context;
    int depth;
    char open[MAX_DEPTH + 1][TAG_SIZE]; /* [0] is "" */
    bool stopped;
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

bl_status bl_xml_counts(const bl_xml_tag *tag, const char *name, int count, int64_t most,
                        int64_t values[], bl_error *error) {
    const char *text = bl_xml_attribute(tag, name);
    const char *rest = text;
    bool valid = true;
    for (int k = 0; k < count; k++) {
        char *end = NULL;
        values[k] = strtoll(rest, &end, 10);
        if (end == rest || values[k] < 0 || values[k] > most) valid = false;
        rest = end;
    }
    if (valid && !*rest) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT, "<%.40s> has %s=\"%.60s\"", tag->name, name, text);
}

static void open_tag(void *data, const char *name, const char **attributes) {
    walk *w = data;
    if (w->stopped) return;
    if (w->depth == MAX_DEPTH) {
        w->status = BL_FAIL(w->error, BL_BAD_INPUT, "its tags are nested too deeply");
    } else {
        const bl_xml_tag tag = {
            name, w->open[w->depth], attributes,
            (size_t)(XML_GetCurrentByteIndex(w->parser) + XML_GetCurrentByteCount(w->parser))};
        snprintf(w->open[++w->depth], TAG_SIZE, "%s", name);
        w->status = w->visit(w->context, &tag, w->error);
    }
    w->stopped = w->status != BL_OK || (w->last && strcmp(name, w->last) == 0);
    if (w->stopped) XML_StopParser(w->parser, XML_FALSE);
}

static void close_tag(void *data, const char *name) {
    (void)name;
    ((walk *)data)->depth--;
}

bl_status bl_xml_visit(const char *bytes, size_t size, const char *last, bl_xml_visitor *visit,
                       void *context, bl_error *error) {
    walk w = {.parser = XML_ParserCreate("UTF-8"),
              .last = last,
              .visit = visit,
              .context = context,
              .error = error};
    if (!w.parser) return BL_FAIL(error, BL_FAILED, "out of memory for an XML parser");
    XML_SetUserData(w.parser, &w);
    XML_SetElementHandler(w.parser, open_tag, close_tag);
    bool parsed = true;
    for (size_t done = 0; parsed && done <= size; done += CHUNK) {
        const bool final = size - done < CHUNK;
        parsed = XML_Parse(w.parser, bytes + done, final ? (int)(size - done) : CHUNK, final) ==
                 XML_STATUS_OK;
    }
    if (!parsed && !w.stopped)
        w.status = BL_FAIL(error, BL_BAD_INPUT, "line %lu is not XML (%s)",
                           (unsigned long)XML_GetCurrentLineNumber(w.parser),
                           XML_ErrorString(XML_GetErrorCode(w.parser)));
    XML_ParserFree(w.parser);
    return w.status;
}
