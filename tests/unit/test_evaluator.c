/* Random formulas over random lattices, against a plain recursive evaluation of the same tree. */
#include "support_deck.h"

#include "deck/evaluator.h"

#include <unistd.h>

enum { AXES = 4, FORMULAS = 3, MOST_POINTS = 20, MOST_TERMS = 4000 };

static char folder[] = "/tmp/boltzlens-evaluator-XXXXXX";
static char file[sizeof folder + 8];
static char deck_path[sizeof folder + 8];
static unsigned short seed[3];

/* Each table's value at one point is the formula of one face. */
static const char DECK[] =
    "[problem]\ngeometry = axial\nt_end = 1\n"
    "inflow_r_min = straight(z, mu)\ninflow_r_max = power(z, mu)\ninflow_z_min = curved(z, mu)\n"
    "[r]\nmin = 1\nmax = 3\ncells = 2\n[z]\nmin = 0\nmax = 1\ncells = 1\n[mu]\ncells = 1\n"
    "[phi]\ncells = 1\n"
    "[table.straight]\nfile = k\nvalues = 3\naxes = 1, 2\n"
    "[table.power]\nfile = k\nvalues = 3\naxes = 1, 2\ninterpolation = log\noutside = nearest\n"
    "[table.curved]\nfile = k\nvalues = 3\naxes = 1, 2\ninterpolation = cubic\n";

// clang-format off
typedef enum {
    INPUT, NUMBER, SINE, ROOT, SIZE, SUM, DIFFERENCE, PRODUCT, QUOTIENT, LEAST, LESS, BOTH, EITHER,
    STRAIGHT, POWER, CURVED_TABLE, CHOICE, KINDS
} kind;

/* A ~ stands for an operand. */
static const char *const spellings[KINDS] = {
    "", "", "sin(~)", "sqrt(~)", "abs(~)", "(~ + ~)", "(~ - ~)", "(~ * ~)", "(~ / ~)", "min(~, ~)",
    "(~ < ~)", "(~ && ~)", "(~ || ~)", "straight(~, ~)", "power(~, ~)", "curved(~, ~)",
    "(~ ? ~ : ~)"};
// clang-format on

typedef struct term {
    kind kind;
    int number; /* the input, with t last; or the number in quarters */
    const struct term *operand[3];
} term;

static term terms[MOST_TERMS];
static int n_terms;

static int below(int count) {
    return (int)(nrand48(seed) % count);
}

/* Quarters often lie on a table's points and make comparisons tie. */
static double draw_coordinate(void) {
    return below(2) ? (below(11) - 2) / 4.0 : 2.75 * erand48(seed) - 0.6;
}

static const term *draw_term(int depth) {
    assert_true(n_terms < MOST_TERMS);
    term *drawn = &terms[n_terms++];
    *drawn = (term){below(4) ? INPUT : NUMBER, .number = below(AXES + 1)};
    if (depth == 0) return drawn;
    drawn->kind = SINE + below(KINDS - SINE);
    int k = 0;
    for (const char *c = spellings[drawn->kind]; *c; c++)
        if (*c == '~') drawn->operand[k++] = draw_term(below(2) ? depth - 1 : below(depth));
    return drawn;
}

static void write_term(FILE *out, const term *a) {
    if (a->kind == INPUT) fputs((const char *[]){"r", "z", "mu", "phi", "t"}[a->number], out);
    if (a->kind == NUMBER) fprintf(out, "%g", a->number / 4.0);
    int k = 0;
    for (const char *c = spellings[a->kind]; *c; c++) {
        if (*c == '~' && a->operand[k])
            write_term(out, a->operand[k++]);
        else
            fputc(*c, out);
    }
}

/* An operand that a condition leads round is not evaluated, and so is no fault. */
static double value_of(const bl_deck *deck, const term *a, const double input[], bool *fault) {
    if (a->kind <= NUMBER) return a->kind == INPUT ? input[a->number] : a->number / 4.0;
    const double x = value_of(deck, a->operand[0], input, fault);
    if (a->kind == CHOICE) return value_of(deck, a->operand[x != 0 ? 1 : 2], input, fault);
    if (a->kind <= SIZE) return a->kind == SINE ? sin(x) : (a->kind == ROOT ? sqrt(x) : fabs(x));
    if (a->kind == BOTH && x == 0) return 0;
    if (a->kind == EITHER && x != 0) return 1;
    const double y = value_of(deck, a->operand[1], input, fault);
    const double least = y < x || isnan(y) ? y : x;
    if (a->kind < STRAIGHT)
        return (double[]){x + y, x - y, x * y, x / y, least, x < y, y != 0, y != 0}[a->kind - SUM];
    const int face = (int)a->kind - STRAIGHT;
    double value = 0;
    bl_error error;
    *fault |= bl_formula_try(deck->axis[face / 2].inflow[face % 2], (double[BL_MAX_AXES]){0, x, y},
                             0, &value, &error) != BL_OK;
    return value;
}

typedef struct {
    const term *tree[FORMULAS];
    bl_deck *deck;
    bl_wanted_values wanted[FORMULAS];
    bl_lattice lattice;
    double x[AXES][MOST_POINTS];
    int values, faults; /* the finite values and the faults that were compared */
} trial;

/* The second and third formulas contain the first. */
static void draw_formulas(trial *t, int depth) {
    n_terms = FORMULAS;
    t->tree[0] = draw_term(depth);
    terms[1] = (term){PRODUCT, .operand = {t->tree[0], draw_term(depth - 1)}};
    terms[2] = (term){CHOICE, .operand = {draw_term(1), t->tree[0], draw_term(depth - 1)}};
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    fprintf(out, "%s[problem]", DECK);
    for (int k = 0; k < FORMULAS; k++) {
        if (k > 0) t->tree[k] = &terms[k];
        fprintf(out, "\n%s = ", (const char *[]){"exact", "inflow_z_max", "initial"}[k]);
        write_term(out, t->tree[k]);
    }
    fclose(out);
    bl_deck_source source = source_of(text, NULL);
    source.path = deck_path;
    bl_error error;
    if (bl_deck_parse(&source, &t->deck, &error) != BL_OK) fail_msg("%s", error.message);
    free(text);
    t->wanted[0].formula = t->deck->exact;
    t->wanted[1].formula = t->deck->axis[1].inflow[1];
    t->wanted[2].formula = t->deck->initial;
}

static void draw_lattice(trial *t) {
    bl_lattice *l = &t->lattice;
    const int first = below(AXES);
    const int step = below(2) ? 1 : AXES - 1;
    unsigned axes = 0;
    for (int k = 0; k < AXES; k++) {
        const int a = (first + k * step) % AXES;
        l->x[a] = draw_coordinate();
        if (below(5) == 0) continue;
        const int count = 1 + below(l->dims < 2 ? MOST_POINTS : 5);
        for (int i = 0; i < count; i++) t->x[a][i] = draw_coordinate();
        l->along[l->dims].axis = a;
        l->along[l->dims].count = count;
        l->along[l->dims].x = t->x[a];
        l->along[l->dims++].tile = below(2) ? 0 : 1 + below(count);
        axes |= 1U << a;
    }
    for (int k = 0; k < FORMULAS; k++)
        t->wanted[k].axes =
            ((bl_formula_uses(t->wanted[k].formula) | below(16)) & axes) | BL_USES_TIME * below(2);
}

static void compare_tile(trial *t, int k, const bl_tile *tile, double time, const double *found) {
    const bl_lattice *l = &t->lattice;
    for (int p = 0;; p++) {
        double input[AXES + 1] = {l->x[0], l->x[1], l->x[2], l->x[3], time};
        int rest = p;
        for (int d = 0; d < l->dims; d++) {
            if (!(t->wanted[k].axes >> l->along[d].axis & 1U)) continue;
            input[l->along[d].axis] = l->along[d].x[tile->first[d] + rest % tile->count[d]];
            rest /= tile->count[d];
        }
        if (rest > 0) return;
        bool fault = false;
        const double expected = value_of(t->deck, t->tree[k], input, &fault);
        if (fault || isnan(expected)
                ? !isnan(found[p])
                : found[p] != expected || signbit(found[p]) != signbit(expected))
            fail_msg("%a is not %a in formula %d of\n%s", found[p], expected, k, t->deck->text);
        t->faults += fault;
        t->values += !fault && isfinite(expected);
    }
}

/* Values are asked for at random, so that some parts are out of date and others are not. */
static void compare_pass(trial *t, bl_evaluator *evaluator, double time) {
    int covered = 0;
    int points = 1;
    for (int d = 0; d < t->lattice.dims; d++) points *= t->lattice.along[d].count;
    for (const bl_tile *tile = bl_evaluator_start(evaluator, time); tile;
         tile = bl_evaluator_next(evaluator)) {
        int size = 1;
        for (int d = 0; d < t->lattice.dims; d++) size *= tile->count[d];
        covered += size;
        for (int k = 0; k < FORMULAS; k++)
            if (below(4)) compare_tile(t, k, tile, time, bl_evaluator_values(evaluator, k));
    }
    assert_int_equal(covered, points);
}

static void a_point_has_the_same_value_in_any_lattice_and_tile(void **state) {
    (void)state;
    int values = 0;
    int faults = 0;
    for (int i = 0; i < 600; i++) {
        memcpy(seed, (unsigned short[3]){1, 2, (unsigned short)i}, sizeof seed);
        trial t = {0};
        draw_formulas(&t, 1 + i % 5);
        draw_lattice(&t);
        bl_evaluator *evaluator = NULL;
        bl_error error;
        const double keep_bytes = (double[]){0, 500, 1e6}[i % 3];
        assert_int_equal(
            bl_evaluator_new(&t.lattice, t.wanted, FORMULAS, keep_bytes, &evaluator, &error),
            BL_OK);
        for (int pass = 0; pass < 4; pass++) compare_pass(&t, evaluator, draw_coordinate());
        values += t.values;
        faults += t.faults;
        bl_evaluator_release(evaluator);
        bl_deck_release(t.deck);
    }
    assert_true(values > 100000 && faults > 10000);
}

/* A lattice that is many tiles long on two axes, with room to keep only some of its parts. */
static void a_large_lattice_follows_the_time(void **state) {
    (void)state;
    enum { LONG = 300 };
    bl_deck *deck = accepted(SPHERE "[problem]\nexact = exp(r * mu) * cos(t) + sin(r + mu) * "
                                    "(t < r ? sqrt(t + mu) : mu)\n",
                             NULL);
    double x[LONG];
    for (int i = 0; i < LONG; i++) x[i] = i / 100.0;
    const bl_lattice lattice = {2, .along = {{1, LONG, x, 0}, {0, LONG - 7, x, 0}}};
    const bl_wanted_values wanted = {deck->exact, 3U | BL_USES_TIME};
    bl_evaluator *e = NULL;
    bl_error error;
    assert_int_equal(bl_evaluator_new(&lattice, &wanted, 1, 1e6, &e, &error), BL_OK);
    for (int t = 0; t < 4; t++)
        for (const bl_tile *tile = bl_evaluator_start(e, t); tile; tile = bl_evaluator_next(e)) {
            const double *found = bl_evaluator_values(e, 0);
            assert_true(tile->count[0] < LONG && tile->count[1] < LONG - 7);
            for (int p = 0; p < tile->count[0] * tile->count[1]; p++) {
                const double mu = x[tile->first[0] + p % tile->count[0]];
                const double r = x[tile->first[1] + p / tile->count[0]];
                expect_near(found[p],
                            exp(r * mu) * cos(t) + sin(r + mu) * (t < r ? sqrt(t + mu) : mu), 0);
            }
        }
    bl_evaluator_release(e);
    bl_deck_release(deck);
}

/* The table has values of both signs and zeros, on unequal intervals. */
static bool write_table(void) {
    static const double first[] = {-1, 0, 0.25, 1, 1.5, 2};
    static const double second[] = {-0.5, 0.5, 1.75};
    FILE *out = fopen(file, "w");
    if (!out) return false;
    for (size_t i = 0; i < COUNT(first) * COUNT(second); i++)
        fprintf(out, "%g %g %g\n", first[i / 3], second[i % 3], ((int)(i * i % 11) - 1) / 5.0);
    return fclose(out) == 0;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_point_has_the_same_value_in_any_lattice_and_tile),
        cmocka_unit_test(a_large_lattice_follows_the_time)};
    if (!mkdtemp(folder)) return 1;
    snprintf(file, sizeof file, "%s/k", folder);
    snprintf(deck_path, sizeof deck_path, "%s/d.ini", folder);
    const int failures = write_table() ? cmocka_run_group_tests(tests, NULL, NULL) : 1;
    unlink(file);
    rmdir(folder);
    return failures;
}
