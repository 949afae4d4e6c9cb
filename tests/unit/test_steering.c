#include "run/steering.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

static bl_steering parsed(const char *text) {
    bl_steering command;
    bl_error error;
    assert_int_equal(bl_steering_parse(text, &command, &error), BL_OK);
    return command;
}

static void each_command_is_read(void **state) {
    (void)state;
    const bl_steering move = parsed(" move\tf  energy -2.5e-1\r\n");
    assert_int_equal(move.verb, BL_STEER_MOVE);
    assert_string_equal(move.product, "f");
    assert_string_equal(move.axis, "energy");
    assert_true(move.value == -0.25);
    assert_int_equal(parsed("interval 0.5").verb, BL_STEER_INTERVAL);
    assert_true(parsed("interval 0.5").value == 0.5);
    assert_int_equal(parsed("checkpoint").verb, BL_STEER_CHECKPOINT);
    assert_int_equal(parsed("STOP").verb, BL_STEER_STOP);
}

static void a_bad_command_is_refused_with_its_cause(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"", "not a command"},
        {"halt", "'halt'"},
        {"stop now", "expected 'stop'"},
        {"move f energy", "move PRODUCT AXIS VALUE"},
        {"move f energy 1 2 3", "move PRODUCT AXIS VALUE"},
        {"move f energy nan", "'nan'"},
        {"move f energy 0,5", "'0,5'"},
        {"interval 1e999", "'1e999'"},
        {"interval 0", "positive"},
        {"interval -1", "positive"},
        {"move a123456789b123456789c123456789d123456789e123456789f123456789g123 r 1", "longer"},
    };
    for (size_t c = 0; c < sizeof cases / sizeof *cases; c++) {
        bl_steering command;
        bl_error error;
        assert_int_equal(bl_steering_parse(cases[c][0], &command, &error), BL_BAD_INPUT);
        assert_non_null(strstr(error.message, cases[c][1]));
    }
}

static void a_species_is_given_by_name_or_number(void **state) {
    (void)state;
    const bl_deck deck = {.n_species = 3, .species = {{.name = "a"}, {.name = "b"}, {.name = "c"}}};
    bl_steering command;
    bl_error error;
    assert_int_equal(bl_steering_parse_for(&deck, "move f species b", &command, &error), BL_OK);
    assert_true(command.value == 1);
    assert_int_equal(bl_steering_parse_for(&deck, "move f species 0", &command, &error), BL_OK);
    assert_true(command.value == 0);
    assert_int_equal(bl_steering_parse_for(&deck, "move f mu b", &command, &error), BL_BAD_INPUT);
    assert_int_equal(bl_steering_parse_for(&deck, "move f species d", &command, &error),
                     BL_BAD_INPUT);
    assert_non_null(strstr(error.message, "no species 'd'"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_command_is_read),
        cmocka_unit_test(a_species_is_given_by_name_or_number),
        cmocka_unit_test(a_bad_command_is_refused_with_its_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
