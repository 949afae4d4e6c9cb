/* The little of XML that VTK's files need. */
#ifndef BL_IO_XML_H
#define BL_IO_XML_H

#include "base/error.h"

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* Writes text for use within a quoted attribute. */
void bl_xml_escape(FILE *stream, const char *text);

typedef struct {
    const char *name;
    const char *parent;            /* "" at the top */
    const char *const *attributes; /* name, value, ..., NULL */
    size_t end;                    /* the offset of the byte after the tag */
} bl_xml_tag;

/* "" if the tag has none of that name. */
const char *bl_xml_attribute(const bl_xml_tag *tag, const char *name);

/* Fails unless the attribute is a whole number in [0, most]. */
bl_status bl_xml_count(const bl_xml_tag *tag, const char *name, int64_t most, int64_t *value,
                       bl_error *error);

typedef bl_status bl_xml_visitor(void *context, const bl_xml_tag *tag, bl_error *error);

/* Visits each opening tag. Malformed text is BL_BAD_INPUT. */
bl_status bl_xml_visit(const char *bytes, size_t size, bl_xml_visitor *visit, void *context,
                       bl_error *error);

#endif
