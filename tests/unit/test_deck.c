/* Keys, defaults, overrides and the resolved deck. */
#include "support_deck.h"

#include "deck/keys.h"
#include "deck/limits.h"

#include <unistd.h>

static const double anywhere[BL_MAX_AXES] = {2, 0.5};

static void defaults_are_the_documented_ones(void **state) {
    (void)state;
    bl_deck_source source = source_of(SPHERE, NULL);
    source.path = "decks/my.sphere.ini";
    bl_deck *deck = accepted_source(source);
    assert_string_equal(deck->name, "my.sphere");
    assert_string_equal(deck->directory, "output/my.sphere");
    assert_true(deck->interval == 3 && deck->vtk && deck->mean_energy == 0.75);
    assert_true(deck->axis[1].min == -1 && deck->axis[1].max == 1);
    const bl_scheme *scheme = &deck->scheme;
    assert_true(scheme->degree == 1 && scheme->rule == BL_RULE_SHARP && scheme->cfl == 1);
    assert_true(scheme->limiter && scheme->f_min == 0 && scheme->f_max == 1);
    assert_true(!deck->exact && !deck->metric && !deck->table_text && deck->n_products == 0);
    const bl_deck_catalyst *catalyst = &deck->catalyst;
    assert_true(catalyst->n_pipelines == 0 && !catalyst->live && !catalyst->run_inline);
    assert_true(catalyst->backend == BL_BACKEND_AUTO && !catalyst->skip_when_busy);
    assert_true(!deck->checkpoint.present && deck->checkpoint.keep == 2);
    assert_true(isinf(deck->checkpoint.interval) && isinf(deck->checkpoint.wall_limit));
    assert_true(bl_formula_eval(deck->initial, anywhere, 0) == 0);
    bl_deck_release(deck);
}

static const char full[] =
    "[problem]\ngeometry = axial\nt_end = 2 * n\ninitial = 1e-6\ninflow = 0.25\n"
    "inflow_z_max = r / 4\nexact = t\nmean_energy = 2\n"
    "[define]\nn = 4\nstretch = x^2\n"
    "[r]\nmin = 1\nmax = 16\ncells = n\nspacing = log\n"
    "[z]\nmin = -1\nmax = 3\ncells = 0.4 / 0.1\nspacing = stretch\n"
    "[mu]\ncells = 7\n[phi]\ncells = 2\n"
    "[scheme]\ndegree = 3\nrule = paper\ncfl = 1/2\nlimiter = no\nf_min = none\nf_max = inf\n"
    "[output]\ndirectory = \" it's #1 \"\ninterval = 1/4\nvtk = off\n"
    "[product.J]\nkind = integral\nover = phi, mu\nweight = mu\nz = 1/2\nsample = point\n"
    "subdivide = 3\ncolor_min = 1e-3\ncolor_scale = LOG\ncurve = 1 / r\ncurve_label = $\\Mu$\n"
    "[product.map]\nkind = limiter\nkeep = r z\n"
    "[catalyst]\npipelines = Moments, \"/a, b/Mine.py\", own.py\nlive = login1:5000\n"
    "backend = paraview\nmode = inline\non_busy = skip\nimage_size = 800 x 600\ncinema = yes\n"
    "[checkpoint]\ninterval = 5\nkeep = 3\nwall_limit = 1-02:30:05\n";

static void check_grid(const bl_deck *deck) {
    const double by_ratio[] = {1, 2, 4, 8, 16};
    const double by_formula[] = {-1, -0.75, 0, 1.25, 3};
    assert_memory_equal(deck->axis[0].edges, by_ratio, sizeof by_ratio);
    assert_memory_equal(deck->axis[1].edges, by_formula, sizeof by_formula);
    for (int i = 0; i <= 7; i++) assert_true(deck->axis[2].edges[i] == (2 * i - 7) / 7.0);
    assert_true(deck->axis[3].edges[0] == 0 && deck->axis[3].edges[2] == acos(-1));
    assert_true(bl_formula_eval(deck->axis[1].inflow[1], anywhere, 0) == 0.5);
    assert_true(bl_formula_eval(deck->axis[1].inflow[0], anywhere, 0) == 0.25);
}

static void check_products(const bl_deck *deck) {
    const bl_deck_product *p = deck->products;
    assert_int_equal(deck->n_products, 2);
    assert_string_equal(p->name, "J");
    assert_true(p->kind == BL_INTEGRAL && p->over == 12 && p->fixed == 2 && p->at[1] == 0.5);
    assert_non_null(strstr(bl_deck_origin(deck, p->section, "z"), ": product.J.z"));
    assert_non_null(strstr(bl_deck_origin(deck, p->section, "r"), ": [product.J]"));
    assert_true(p->sample_point && p->subdivide == 3);
    assert_true(bl_formula_uses(p->weight) == 4 && bl_formula_uses(p->curve) == 1);
    const bl_view_setting views[] = {{"color_min", NULL, 1e-3},
                                     {"color_scale", "log", 0},
                                     {"curve_label", "$\\Mu$", 0},
                                     {"image_size", "800x600", 0},
                                     {"cinema", NULL, 1}};
    assert_int_equal(p->n_views, COUNT(views));
    for (size_t i = 0; i < COUNT(views); i++) {
        assert_string_equal(p->views[i].key, views[i].key);
        if (views[i].text) assert_string_equal(p->views[i].text, views[i].text);
        if (!views[i].text) assert_true(!p->views[i].text && p->views[i].number == views[i].number);
    }
    assert_true(p[1].kind == BL_LIMITER_MAP && p[1].keep == 3 && p[1].n_views == 2);
}

static void check_the_rest(const bl_deck *deck) {
    const bl_scheme *scheme = &deck->scheme;
    assert_true(scheme->degree == 3 && scheme->rule == BL_RULE_PAPER && scheme->cfl == 0.5);
    assert_true(!scheme->limiter && scheme->f_min == -INFINITY && scheme->f_max == INFINITY);
    assert_true(deck->t_end == 8 && deck->mean_energy == 2 && deck->interval == 0.25 && !deck->vtk);
    assert_string_equal(deck->directory, " it's #1 ");
    const bl_deck_catalyst *catalyst = &deck->catalyst;
    char here[4096];
    char own[4200];
    snprintf(own, sizeof own, "%s/own.py", getcwd(here, sizeof here));
    assert_int_equal(catalyst->n_pipelines, 3);
    assert_string_equal(catalyst->pipelines[0], "moments");
    assert_string_equal(catalyst->pipelines[1], "/a, b/Mine.py");
    assert_string_equal(catalyst->pipelines[2], own);
    assert_string_equal(catalyst->live_host, "login1");
    assert_true(catalyst->live && catalyst->live_port == 5000 && catalyst->run_inline);
    assert_true(catalyst->backend == BL_BACKEND_PARAVIEW && catalyst->skip_when_busy);
    assert_true(deck->checkpoint.interval == 5 && deck->checkpoint.keep == 3);
    assert_true(deck->checkpoint.wall_limit == 86400 + 2 * 3600 + 30 * 60 + 5);
}

static void every_key_arrives_and_survives_resolving(void **state) {
    (void)state;
    bl_deck *deck = accepted(full, NULL);
    bl_deck_source moved = source_of(deck->text, NULL);
    moved.path = "/elsewhere/deck.ini";
    bl_deck *again = accepted_source(moved);
    assert_string_equal(again->text, deck->text);
    bl_deck *both[] = {deck, again};
    for (int i = 0; i < 2; i++) {
        check_grid(both[i]);
        check_products(both[i]);
        check_the_rest(both[i]);
        bl_deck_release(both[i]);
    }
}

/* A deck's folder becomes a part of its pipelines' paths, with whatever marks its name holds. */
static void any_folder_s_pipelines_survive_resolving(void **state) {
    (void)state;
    static const char *const marks[] = {",", "\"", "'", "#", "\u201D"};
    for (unsigned held = 0; held < 1U << COUNT(marks); held++) {
        char path[64] = "/";
        int used = 1;
        for (size_t i = 0; i < COUNT(marks); i++)
            used += snprintf(path + used, sizeof path - (size_t)used, "%sa",
                             held >> i & 1 ? marks[i] : "");
        bl_deck_source source = source_of(SPHERE "[catalyst]\npipelines = own.py, slices\n", NULL);
        snprintf(path + used, sizeof path - (size_t)used, "/d.ini");
        source.path = path;
        if (held + 1 == 1U << COUNT(marks)) { /* one pair for the path leaves none for the list */
            expect_refused_source(source, LIST("catalyst.pipelines", "cannot be quoted"));
            continue;
        }
        bl_deck *deck = accepted_source(source);
        bl_deck *again = accepted(deck->text, NULL);
        snprintf(path + used, sizeof path - (size_t)used, "/own.py");
        assert_int_equal(again->catalyst.n_pipelines, 2);
        assert_string_equal(again->catalyst.pipelines[0], path);
        bl_deck_release(again);
        bl_deck_release(deck);
    }
}

static void an_empty_checkpoint_section_counts(void **state) {
    (void)state;
    const char *texts[] = {SPHERE, "[checkpoint]\n" SPHERE, SPHERE "[checkpoint]"};
    for (size_t i = 0; i < COUNT(texts); i++) {
        bl_deck *deck = accepted(texts[i], NULL);
        bl_deck *again = accepted(deck->text, NULL);
        assert_true(deck->checkpoint.present == (i > 0) && again->checkpoint.present == (i > 0));
        bl_deck_release(deck);
        bl_deck_release(again);
    }
}

static void overrides_set_add_and_remove_keys(void **state) {
    (void)state;
    bl_deck *deck =
        accepted(full, LIST("define.n=2", "MU.Cells = 5", "mu.cells=6",
                            "problem.exact=", "product.j.z=1", "product.new.kind=slice",
                            "scheme.degree=", "catalyst.pipelines=", "output.directory=a=b #c"));
    assert_true(deck->axis[0].cells == 2 && deck->t_end == 4 && deck->axis[2].cells == 6);
    assert_true(!deck->exact && deck->scheme.degree == 1 && deck->catalyst.n_pipelines == 0);
    assert_true(deck->n_products == 3 && deck->products[0].at[1] == 1);
    assert_string_equal(deck->directory, "a=b #c");
    bl_deck_release(deck);
}

static void bad_overrides_are_named(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"cells=4", "section.key=value"},
        {"r.cells", "section.key=value"},
        {"r.cell=4", "r.cell: unknown key; did you mean 'cells'?"},
        {"shceme.degree=2", "did you mean 'scheme'?"},
        {"define.strech=x", "did you mean 'stretch'?"},
        {"output.directory=a\nb", "control character"},
        {"r.cells=12.5", "12.5 is not a whole number"},
        {"r.cells=25/2", "25/2 = 12.5 is not a whole number"},
        {"r.cells=0", "from 1 to 10000000"},
        {"r.cells=1e30", "from 1 to 10000000"},
        {"r.min=-1", "-1 is below 0"},
        {"phi.max=2*pi", "is above pi"},
        {"r.max=1", "must be above r.min = 1"},
        {"z.spacing=log", "log needs z.min above 0"},
        {"z.spacing=unifrom", "did you mean 'uniform'?"},
        {"z.spacing=2*x", "at x = 1 it is 2"},
        {"z.spacing=x+sin(2*pi*x)", "must rise"},
        {"z.spacing=x*r", "may depend only on x"},
        {"problem.t_end=-1", "0 or more"},
        {"problem.t_end=inf", "'inf' is not a number"},
        {"problem.geometry=axail", "did you mean 'axial'?"},
        {"problem.inflow_energy_min=1", "though spherical_gr has it"},
        {"metric.mass=1", "though spherical_gr has it"},
        {"problem.degree=2", "belongs in [scheme]"},
        {"scheme.degree=4", "from 0 to 3"},
        {"scheme.cfl=0", "above 0, up to 1"},
        {"scheme.limiter=of", "did you mean 'off'?"},
        {"scheme.f_max=-inf", "or none"},
        {"output.interval=0", "above 0"},
        {"product.J.z=4", "z runs from -1 to 3"},
        {"product.J.mu=0", "both fixed and in 'over'"},
        {"product.J.over=mu,mu", "twice"},
        {"product.J.over=pih", "did you mean 'phi'?"},
        {"product.J.keep=r", "for kind = limiter, not integral"},
        {"product.J.color_max=1e-4", "above color_min"},
        {"product.J.color_min=0", "color_scale = log"},
        {"product.k.z=0", "product.k.kind is missing"},
        {"catalyst.live=host:70000", "HOST:PORT"},
        {"catalyst.pipelines=moments limiter", "commas"},
        {"catalyst.pipelines=moments,MOMENTS", "twice"},
        {"catalyst.image_size=800", "WIDTHxHEIGHT"},
        {"checkpoint.wall_limit=23:30", "HH:MM:SS"},
        {"checkpoint.wall_limit=1:75:00", "HH:MM:SS"},
        {"checkpoint.keep=0", "from 1"}};
    for (size_t i = 0; i < COUNT(cases); i++)
        expect_refused(full, LIST(cases[i][0]), LIST("command line: ", cases[i][1]));
}

static void a_bad_line_gets_file_line_key_cause_and_nearest_name(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {SPHERE "\n# note\n[scheme]\ndegre = 2",
         "d.ini:13: scheme.degre: unknown key; did you mean 'degree'?"},
        {SPHERE "[ouput]", "d.ini:10: [ouput]: unknown section; did you mean 'output'?"},
        {SPHERE "[products.f]",
         "d.ini:10: [products.f]: unknown section; did you mean 'product.f'"},
        {SPHERE "qqq = 1", "d.ini:10: mu.qqq: unknown key; the nearest is 'min' (of min, max, "},
        {SPHERE "Cells = 4", "d.ini:10: mu.cells: this key is repeated; line 9 already sets it"},
        {SPHERE "[r]\nmin = 1", "d.ini:11: r.min: this key is repeated; line 5"},
        {SPHERE "min", "d.ini:10: 'min' is neither"},
        {SPHERE "min =", "d.ini:10: mu.min: the value is missing"},
        {SPHERE "= 1", "d.ini:10: '= 1' has no key"},
        {SPHERE "[scheme\ndegree = 1", "d.ini:10: '[scheme' is neither"},
        {SPHERE "[scheme] degree = 1", "d.ini:10: '[scheme] degree = 1' has text after"},
        {SPHERE "[scheme]\nf_min = 2", "d.ini:11: scheme.f_min: f_min = 2 must be below f_max = 1"},
        {SPHERE "[product.f]", "d.ini:10: [product.f]: product.f.kind is missing"},
        {"t_end = 1\n" SPHERE, "d.ini:1: 't_end = 1' comes before any section"},
        {"[problem]\ngeometry = spherical\nt_end = 1", "d.ini: r.min is missing, and so is its"},
        {"[problem]\ngeomtry = spherical", "d.ini:2: problem.geomtry: unknown key; did you mean"},
        {"\n[porblem]\ngeometry = spherical", "d.ini:2: [porblem]: unknown section; did you mean"},
        {"[problem]\nt_end = 1", "d.ini:1: [problem]: problem.geometry is missing; give one of"},
        {"# nothing\n", "d.ini: the deck is empty"}};
    for (size_t i = 0; i < COUNT(cases); i++) expect_refused(cases[i][0], NULL, LIST(cases[i][1]));
}

static void a_product_s_name_stays_clear_of_other_files(void **state) {
    (void)state;
    static const char *const names[] = {"",       "..",     "../f",        "/tmp/f", "a\\b",
                                        "a b",    "-f",     "<b>",         "f.pvd",  "summary.json",
                                        "images", "Cinema", "checkpoints", "STOP"};
    for (size_t i = 0; i < COUNT(names); i++) {
        char text[512];
        snprintf(text, sizeof text, SPHERE "[product.%s]\nkind = slice", names[i]);
        expect_refused(text, NULL, LIST("d.ini:10: ", "cannot name a product"));
    }
    expect_refused(SPHERE "[product.f]\nkind = slice\n[product.F]\nkind = slice", NULL,
                   LIST("d.ini:13: ", "repeated"));
}

static void decks_reach_their_limits_and_no_further(void **state) {
    (void)state;
    const struct {
        const char *head, *piece, *tail;
        int most;
        const char *message;
    } limits[] = {{SPHERE, "#", "", BL_MAX_DECK_BYTES - (int)strlen(SPHERE), "limit of 1 MB"},
                  {SPHERE, "[product.p@]\nkind = slice\n", "", BL_MAX_PRODUCTS, "256 products"},
                  {SPHERE "[product.", "n", "]\nkind = slice", BL_MAX_NAME_LENGTH, "40"},
                  {SPHERE "[define]\n", "n", " = 1", BL_MAX_NAME_LENGTH, "40"},
                  {SPHERE "[catalyst]\npipelines = ", "p@,", "", BL_MAX_PIPELINES, "64 pipelines"},
                  {SPHERE "[output]\ndirectory = ", "d", "", BL_MAX_TEXT_LENGTH, "4000 bytes"}};
    for (size_t i = 0; i < COUNT(limits); i++)
        for (int extra = 0; extra <= 1; extra++) {
            char *text =
                repeated(limits[i].head, limits[i].piece, limits[i].most + extra, limits[i].tail);
            if (extra)
                expect_refused(text, NULL, LIST("d.ini", limits[i].message));
            else
                bl_deck_release(accepted(text, NULL));
            free(text);
        }
    char *keys = repeated(SPHERE, "k@ = 1\n", BL_MAX_SETTINGS, "");
    expect_refused(keys, NULL, LIST("8000 keys"));
    free(keys);
}

static void a_given_space_needs_only_products(void **state) {
    (void)state;
    bl_deck_source source = source_of("[product.f]\nkind = slice\nmu = 0.5", NULL);
    source.given_space = source.spaces[0];
    bl_deck *deck = accepted_source(source);
    assert_ptr_equal(deck->space->plain, source.given_space);
    assert_true(deck->t_end == 0 && deck->axis[0].cells == 0 && deck->products->at[1] == 0.5);
    bl_deck_release(deck);
    source.text = "[problem]\ngeometry = axial";
    expect_refused_source(source, LIST("d.ini:2: ", "not the state's geometry"));
}

static void a_deck_inherits_a_stored_problem_but_not_its_output(void **state) {
    (void)state;
    bl_deck *stored = accepted(CURVED "[metric]\nmass = 1\n[define]\na = 2\nb = a * r\n"
                                      "[product.old]\nkind = slice\n[checkpoint]\n",
                               NULL);
    bl_deck_source source = source_of("[define]\nfirst = 1\na = 1 + first\nc = b * psi\n"
                                      "[product.new]\nkind = slice\ncurve = c",
                                      NULL);
    source.base_text = stored->text;
    bl_deck *deck = accepted_source(source);
    bl_error error;
    assert_int_equal(bl_deck_same_physics(stored, deck, &error), BL_OK);
    assert_true(deck->n_products == 1 && !deck->checkpoint.present);
    assert_true(bl_formula_eval(deck->products->curve, anywhere, 0) == 5);
    bl_deck_release(deck);
    bl_deck_release(stored);
}

/* The geometries are not known to src/deck, so only a test can hold its help to them. */
static void the_help_names_every_geometry(void **state) {
    (void)state;
    const char *help = bl_sections[BL_SECTION_PROBLEM].keys->help;
    for (const bl_space *const *space = bl_geometry_spaces(); *space; space++) {
        char entry[128];
        int used = snprintf(entry, sizeof entry, "`%s` (", (*space)->name);
        for (int a = 0; a < (*space)->dims; a++)
            used += snprintf(entry + used, sizeof entry - (size_t)used, "%s%s",
                             (*space)->axis[a].name, a + 1 < (*space)->dims ? ", " : ")");
        assert_non_null(strstr(help, entry));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_are_the_documented_ones),
        cmocka_unit_test(every_key_arrives_and_survives_resolving),
        cmocka_unit_test(any_folder_s_pipelines_survive_resolving),
        cmocka_unit_test(an_empty_checkpoint_section_counts),
        cmocka_unit_test(overrides_set_add_and_remove_keys),
        cmocka_unit_test(bad_overrides_are_named),
        cmocka_unit_test(a_bad_line_gets_file_line_key_cause_and_nearest_name),
        cmocka_unit_test(a_product_s_name_stays_clear_of_other_files),
        cmocka_unit_test(decks_reach_their_limits_and_no_further),
        cmocka_unit_test(a_given_space_needs_only_products),
        cmocka_unit_test(a_deck_inherits_a_stored_problem_but_not_its_output),
        cmocka_unit_test(the_help_names_every_geometry)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
