#include "io/number.h"

#include <stdio.h>
#include <stdlib.h>

bl_exact_text bl_format_exact(double value) {
    bl_exact_text out;
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(out.text, sizeof out.text, "%.*g", digits, value);
        if (strtod(out.text, NULL) == value) break;
    }
    return out;
}
