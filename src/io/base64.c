#include "io/base64.h"

#include <stdint.h>

enum { PAD = 64, INVALID = 65 };

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=";

/* Up to three bytes make four digits. */
static inline void encode(const unsigned char *bytes, size_t count, char text[4]) {
    uint32_t group = 0;
    for (size_t k = 0; k < 3; k++) group = group << 8 | (k < count ? bytes[k] : 0);
    for (size_t k = 0; k < 4; k++) text[k] = digits[k <= count ? group >> (18 - 6 * k) & 63 : PAD];
}

void bl_base64_write(FILE *stream, const void *bytes, size_t size) {
    const unsigned char *from = bytes;
    char text[4096];
    while (size >= 3) {
        const size_t groups = size / 3 < sizeof text / 4 ? size / 3 : sizeof text / 4;
        for (size_t g = 0; g < groups; g++) encode(from + 3 * g, 3, text + 4 * g);
        fwrite(text, 4, groups, stream);
        from += 3 * groups;
        size -= 3 * groups;
    }
    if (size == 0) return;
    encode(from, size, text);
    fwrite(text, 4, 1, stream);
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
