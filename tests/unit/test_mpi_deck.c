/* Only rank 0 reads files; the others are given a path that does not exist. */
#include "support_deck.h"

#include "base/collective.h"

static bl_status load(const char *override, bl_deck **deck, bl_error *error) {
    bl_deck_source source = source_of(NULL, LIST(override));
    const bool first = bl_rank(MPI_COMM_WORLD) == 0;
    source.path = first ? BL_SOURCE_DIR "/inputs/star.ini" : "absent/star.ini";
    return bl_deck_new(&source, MPI_COMM_WORLD, deck, error);
}

static void expect_as_on_rank_0(const char *text) {
    char first[16384];
    snprintf(first, sizeof first, "%s", text);
    MPI_Bcast(first, sizeof first, MPI_CHAR, 0, MPI_COMM_WORLD);
    assert_string_equal(text, first);
}

static void every_rank_gets_the_deck_and_its_table(void **state) {
    (void)state;
    bl_deck *deck = NULL;
    bl_error error;
    assert_int_equal(load("catalyst.pipelines=mine.py", &deck, &error), BL_OK);
    expect_as_on_rank_0(deck->text);
    expect_as_on_rank_0(deck->table_text);
    expect_as_on_rank_0(strstr(bl_formula_origin(deck->initial), "star.ini"));
    /* Outside the star, whose mass is 2. */
    expect_near(bl_metric_psi(deck->metric, 33), 1 + 1 / 33.0, 1e-6);
    bl_deck_release(deck);
}

static void every_rank_gets_the_refusal(void **state) {
    (void)state;
    bl_deck *deck = NULL;
    bl_error error;
    assert_int_equal(load("metric.table=absent.txt", &deck, &error), BL_BAD_INPUT);
    assert_null(deck);
    expect_message(&error, LIST("metric.table: cannot read", "inputs/absent.txt"));
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_rank_gets_the_deck_and_its_table),
                                       cmocka_unit_test(every_rank_gets_the_refusal)};
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failures;
}
