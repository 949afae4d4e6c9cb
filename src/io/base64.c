#include "io/base64.h"

#include <stdint.h>

enum { PAD = 64, INVALID = 65 };

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=";

void bl_base64_write(FILE *stream, const void *bytes, size_t size) {
    const unsigned char *from = bytes;
    char text[4096];
    size_t used = 0;
    for (size_t at = 0; at < size; at += 3) {
        const size_t left = size - at;
        uint32_t group = 0;
        for (size_t k = 0; k < 3; k++) group = group << 8 | (k < left ? from[at + k] : 0);
        for (size_t k = 0; k < 4; k++)
            text[used++] = digits[k <= left ? group >> (18 - 6 * k) & 63 : PAD];
        if (used < sizeof text && left > 3) continue;
        fwrite(text, 1, used, stream);
        used = 0;
    }
}

size_t bl_base64_decode(const char *text, unsigned char *bytes) {
    unsigned char value[256];
    for (int c = 0; c < 256; c++) value[c] = INVALID;
    for (int d = 0; d <= PAD; d++) value[(unsigned char)digits[d]] = (unsigned char)d;
    for (size_t size = 0;; text += 4) {
        uint32_t group = 0;
        int count = 0;
        for (int k = 0; k < 4; k++) {
            const unsigned digit = value[(unsigned char)text[k]];
            if (digit == INVALID) return size;
            group = group << 6 | (digit & 63);
            count += digit != PAD;
        }
        for (int k = 0; k < count - 1; k++) bytes[size++] = (unsigned char)(group >> (16 - 8 * k));
    }
}
