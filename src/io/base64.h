/* Base64, as VTK's XML files hold binary data. */
#ifndef BL_IO_BASE64_H
#define BL_IO_BASE64_H

#include <stddef.h>
#include <stdio.h>

void bl_base64_write(FILE *stream, const void *bytes, size_t size);

/* Decodes up to the first group of four characters that is not base64, and returns the number of
 * bytes. Padded pieces may follow one another. `text` is terminated. */
size_t bl_base64_decode(const char *text, unsigned char *bytes);

#endif
