/* Decks as editors save them and people type them. */
#include "support_deck.h"

#include <ftw.h>
#include <iconv.h>
#include <locale.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#define CLEAN                                                                                      \
    "[problem]\ngeometry = spherical\nt_end = 1.5\ninitial = mu > -0.5 ? r^2 / 9 : 1e-6\n"         \
    "[r]\nmin = 1\nmax = 3\ncells = 8\n[mu]\ncells = 4\n[scheme]\nlimiter = off\n"                 \
    "[output]\ndirectory = Out\nvtk = on\n"

static void expect_clean_bytes(const char *bytes, size_t size) {
    bl_deck_source source = source_of(bytes, NULL);
    source.text_size = size;
    bl_deck *deck = accepted_source(source);
    bl_deck *clean = accepted(CLEAN, NULL);
    assert_string_equal(deck->text, clean->text);
    bl_deck_release(deck);
    bl_deck_release(clean);
}

/* The clean deck with `to` for each `from`; the caller frees. */
static char *edited(const char *from, const char *to) {
    char *text = calloc(1, 4096);
    assert_non_null(text);
    assert_non_null(strstr(CLEAN, from));
    char *out = text;
    for (const char *c = CLEAN; *c;) {
        const bool here = strncmp(c, from, strlen(from)) == 0;
        out = here ? stpcpy(out, to) : mempcpy(out, c, 1);
        c += here ? strlen(from) : 1;
    }
    return text;
}

static void each_way_of_typing_gives_the_clean_deck(void **state) {
    (void)state;
    static const char *const edits[][2] = {
        {"[problem]", "\uFEFF[problem]"},
        {"\n", "\r\n"},
        {"\n", "\r"},
        {"\n", "  \t\n\n"},
        {"\n", "\n    "},
        {"\n", "\n\t"},
        {" ", "\t"},
        {" ", "\u00A0"},
        {" = ", "="},
        {" = ", ": "},
        {"\n", " # caf\xE9, 5 \xB5m, \"quoted\" = it's\n"},
        {"\n", " ;comment\n; whole line\n#another\n"},
        {"cells = 8", "cells = 8;eight"},
        {"limiter = off", "limiter = off#no"},
        {"[r]", "[ R ]# radius"},
        {"vtk = on\n", "vtk = on"},
        {"vtk = on\n", "vtk = on\r\n\x1A"},
        {"geometry = spherical", "GEOMETRY = Spherical"},
        {"mu > ", "Mu > "},
        {"= spherical", "= \"spherical\""},
        {"= 1.5", "= '1.5' ; quoted"},
        {"= Out", "= \u201COut\u201D"},
        {"= on", "= yes"},
        {"= on", "= TRUE"},
        {"= on", "= 1"},
        {"= off", "= No"},
        {"= off", "= false"},
        {"1e-6", "1d-6"},
        {"1e-6", "1D\u22126"},
        {"^", "**"},
        {"-0.5", "\u22120.5"},
        {"-0.5", "\u20130.5"},
        {" ? r^2 / 9 : ", " ?  # lit\n    r^2 / 9\n\n  : "},
        {"r^2 / 9", "r^2 \\\n / 9"},
        {"cells = 8\n[mu]\ncells = 4\n", "[mu]\ncells = 4\n[r]\ncells = 8\n"}};
    for (size_t i = 0; i < COUNT(edits); i++) {
        char *text = edited(edits[i][0], edits[i][1]);
        expect_clean_bytes(text, 0);
        free(text);
    }
}

static size_t encode(const char *encoding, const char *text, char *bytes, size_t room) {
    iconv_t converter = iconv_open(encoding, "UTF-8");
    char *in = (char *)text;
    char *out = bytes;
    size_t size = strlen(text);
    assert_int_equal(iconv(converter, &in, &size, &out, &room), 0);
    iconv_close(converter);
    return (size_t)(out - bytes);
}

static void wide_encodings_give_the_clean_deck(void **state) {
    (void)state;
    static const char *const encodings[] = {"UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};
    static const char *const texts[] = {"\uFEFF# \u03BC \U0001F31F\r\n" CLEAN, CLEAN};
    char bytes[4096];
    for (size_t e = 0; e < COUNT(encodings); e++)
        for (size_t t = 0; t < COUNT(texts); t++)
            expect_clean_bytes(bytes, encode(encodings[e], texts[t], bytes, sizeof bytes));
    bl_deck_source cut = source_of(bytes, NULL);
    cut.text_size = encode("UTF-16LE", CLEAN, bytes, sizeof bytes) - 1;
    expect_refused_source(cut, LIST("d.ini: ", "not a plain text file"));
}

static void what_cannot_be_read_for_certain_is_refused(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        {"Out", "Caf\xE9", "d.ini:14: 'directory = Caf?' holds"},
        {"Out", "Out/\ninterval 1", "d.ini:14: output.directory: the next line runs into this one"},
        {"cells = 8", "cells = 8\n\\\nstray", "d.ini:9: 'stray' is neither"},
        {"1.5", "1,5", "d.ini:3: problem.t_end: in '1,5': a comma in a number is ambiguous"},
        {"1.5", "1.5 s", "d.ini:3: problem.t_end"},
        {"1.5", "\"1.5", "d.ini:3: problem.t_end"},
        {"mu > ", "mu = ", "d.ini:4: problem.initial"},
        {"cells = 8", "cells = 1,024", "d.ini:8: r.cells"},
        {"max = 3\ncells = 8", "max = 3\n  cells 8", "d.ini:8: 'cells 8' is neither"},
        {"r^2 / 9 : 1e-6", "(r^2 / 9 :\n 1e-6", "d.ini:4: problem.initial"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        char *text = edited(cases[i][0], cases[i][1]);
        expect_refused(text, NULL, LIST(cases[i][2]));
        free(text);
    }
    bl_deck_source binary = source_of(CLEAN "\0[scheme]\ndegree = 2", NULL);
    binary.text_size = sizeof CLEAN + 8;
    expect_refused_source(binary, LIST("not a plain text file"));
}

static void a_comment_mark_inside_a_path_is_kept(void **state) {
    (void)state;
    bl_deck *deck = accepted(SPHERE "[output]\ndirectory = run#2;b/ # second try\nvtk: on", NULL);
    assert_string_equal(deck->directory, "run#2;b/");
    bl_deck_release(deck);
}

static void a_tilde_is_the_home_directory(void **state) {
    (void)state;
    setenv("HOME", "/users/me", 1);
    bl_deck *deck = accepted(SPHERE "[catalyst]\npipelines = ~/a.py,\n  moments",
                             LIST("output.directory=~/runs"));
    assert_string_equal(deck->directory, "/users/me/runs");
    assert_string_equal(deck->catalyst.pipelines[0], "/users/me/a.py");
    assert_string_equal(deck->catalyst.pipelines[1], "moments");
    bl_deck_release(deck);
}

static int remove_entry(const char *path, const struct stat *info, int kind, struct FTW *walk) {
    (void)info, (void)kind, (void)walk;
    return remove(path);
}

/* Few machines have such a locale installed, so one is compiled. */
static bool set_decimal_comma(void) {
    char folder[] = "locale.XXXXXX";
    char source[64];
    char compiled[64];
    assert_non_null(mkdtemp(folder));
    snprintf(source, sizeof source, "%s/source", folder);
    snprintf(compiled, sizeof compiled, "%s/comma", folder);
    FILE *file = fopen(source, "w");
    assert_non_null(file);
    fputs("LC_NUMERIC\ndecimal_point \",\"\nthousands_sep \".\"\ngrouping 3\nEND LC_NUMERIC\n",
          file);
    fclose(file);
    char *command[] = {"localedef", "--quiet", "-c", "-i", source, compiled, NULL};
    pid_t child = 0;
    if (posix_spawnp(&child, *command, NULL, NULL, command, environ) == 0) waitpid(child, NULL, 0);
    setenv("LOCPATH", folder, 1);
    const bool set = setlocale(LC_NUMERIC, "comma");
    unsetenv("LOCPATH");
    nftw(folder, remove_entry, 8, FTW_DEPTH);
    return set;
}

static void the_caller_s_locale_neither_matters_nor_changes(void **state) {
    (void)state;
    if (!set_decimal_comma()) {
        print_message("localedef cannot compile a locale here; it needs the locales package\n");
        skip();
    }
    bl_deck_source source = source_of(CURVED "[metric]\ntable = t", LIST("problem.t_end=1.5"));
    source.table_text = "0.5 0.25 1.5\n3.5 0.25 1.5\n";
    bl_deck *deck = accepted_source(source);
    assert_true(deck->t_end == 1.5 && bl_metric_lapse(deck->metric, 2) == 0.25);
    assert_non_null(strstr(deck->table_text, source.table_text));
    bl_deck_release(deck);
    assert_string_equal(localeconv()->decimal_point, ",");
    setlocale(LC_NUMERIC, "C");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_way_of_typing_gives_the_clean_deck),
        cmocka_unit_test(wide_encodings_give_the_clean_deck),
        cmocka_unit_test(what_cannot_be_read_for_certain_is_refused),
        cmocka_unit_test(a_comment_mark_inside_a_path_is_kept),
        cmocka_unit_test(a_tilde_is_the_home_directory),
        cmocka_unit_test(the_caller_s_locale_neither_matters_nor_changes)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
