/* Assertions on calls of the public library, which pass them `&error`. */
#ifndef BL_TESTS_SUPPORT_LIBRARY_H
#define BL_TESTS_SUPPORT_LIBRARY_H

#include <boltzlens.h>

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

static bl_error error;

static inline void assert_outcome(bl_status status, bl_status expected, const char *words) {
    if (status != expected || !strstr(error.message, words))
        fail_msg("status %d and '%s', not %d and '%s'", status, error.message, expected, words);
}

#define assert_done(call) assert_outcome(call, BL_OK, "")
#define assert_refused(call, words) assert_outcome(call, BL_BAD_INPUT, words)

static inline void assert_near(double value, double expected) {
    if (!(fabs(value - expected) <= 1e-13 * fmax(1, fabs(expected))))
        fail_msg("%.17g is not %.17g", value, expected);
}

#endif
