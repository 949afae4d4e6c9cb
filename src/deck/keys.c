#include "deck/keys.h"

#include "deck/table/table.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define IN(type, member) .offset = offsetof(type, member), .size = sizeof(((type *)0)->member)
#define FORMULA_IN(type, member) .offset = offsetof(type, member), .size = sizeof(bl_formula *)
#define WORDS(...) .words = ((const char *const[]){__VA_ARGS__, NULL})
#define BETWEEN(low, high) .range = (&(const bl_range){low, high, false})

#define BOUNDARIES WORDS("inflow", "mirror", "periodic")

static const bl_range positive = {0, INFINITY, true};
static const bl_range fraction = {0, 1, true};

static const bl_key problem[] = {
    {"geometry", BL_KEY_TEXT,
     "`slab` (z, mu), `spherical` (r, mu), `spherical_gr` (r, mu, energy) or `axial` (r, z, mu, "
     "phi).",
     .required = true},
    {"mode", BL_KEY_CHOICE, "Follows f in time, or solves directly for the state that it ends in.",
     .absent = "`evolve`", WORDS("evolve", "steady"), IN(bl_deck, steady)},
    {"species", BL_KEY_LIST,
     "Names of the species. In formulas `species` is 0, 1, 2 and so on, and each name stands for "
     "its number.",
     .absent = "one, with no name"},
    {"multiplicity", BL_KEY_LIST,
     "For each species, how many states it stands for in a sum over species.", .absent = "1 each"},
    {"lepton_number", BL_KEY_LIST, "For each species, the lepton number of a particle.",
     .absent = "0 each"},
    {"t_end", BL_KEY_NUMBER, "When the run ends. It starts at 0.", .required = true,
     .absent = "0 in a steady run", BETWEEN(0, INFINITY), IN(bl_deck, t_end)},
    {"initial", BL_KEY_FORMULA, "f at t = 0.", "0", FORMULA_IN(bl_deck, initial)},
    {"start", BL_KEY_TEXT,
     .help = "A checkpoint, or a run's directory, whose f takes the place of `initial`. The grid "
             "must be the same."},
    {"inflow", BL_KEY_FORMULA, "f wherever the flow enters the grid.", .fallback = "0"},
    {"inflow_AXIS_min", BL_KEY_FORMULA, "The inflow at one lower face, such as `inflow_r_min`.",
     .absent = "`inflow`"},
    {"inflow_AXIS_max", BL_KEY_FORMULA, "The inflow at one upper face.", .absent = "`inflow`"},
    {"boundary_AXIS_min", BL_KEY_CHOICE, "What enters at the lower face of an axis of space.",
     .absent = "`inflow`", BOUNDARIES, .in_space = true},
    {"boundary_AXIS_max", BL_KEY_CHOICE,
     "The same at the upper face. `periodic` is for z, and on one face implies the other.",
     .absent = "`inflow`", BOUNDARIES, .in_space = true},
    {"exact", BL_KEY_FORMULA, "The exact solution. It gives error norms, and errors in slices.",
     FORMULA_IN(bl_deck, exact)},
    {"mean_energy", BL_KEY_NUMBER,
     "Turns J and H into `energy_moments` in a geometry with no energy axis.", "3/4",
     .range = &positive, IN(bl_deck, mean_energy)},
    {0}};

static const bl_key units[] = {
    {"length", BL_KEY_CHOICE, "Of r and z, and of `metric.mass` as G M / c^2.",
     WORDS("cm", "m", "km")},
    {"time", BL_KEY_CHOICE, "Of t and of every interval. It needs `length`.",
     .absent = "length / c", WORDS("s", "ms", "us")},
    {"energy", BL_KEY_CHOICE, "Of a particle's energy.", WORDS("eV", "keV", "MeV", "erg")},
    {0}};

static const bl_key table[] = {
    {"file", BL_KEY_TEXT, "Text in columns, or HDF5.", .required = true},
    {"values", BL_KEY_TEXT, "A column's title, its number from 1, or a dataset's path.",
     .required = true, IN(bl_table, shown.values)},
    {"axes", BL_KEY_LIST,
     "Likewise, up to five, in the dataset's C order. `index` is an axis numbered 0, 1, 2 and so "
     "on.",
     .required = true},
    {"skip", BL_KEY_INTEGER, "How many lines at the top of a text file are not to be read.",
     .absent = "0", BETWEEN(0, BL_MAX_TEXT_TABLE_ROWS), IN(bl_table, skip)},
    {"interpolation", BL_KEY_CHOICE,
     "`log` is linear in the logarithms of the values and of each axis but `index`.", "linear",
     WORDS("linear", "log", "cubic"), IN(bl_table, interpolation)},
    {"outside", BL_KEY_CHOICE, "What a point beyond an axis's end gets.", "refuse",
     WORDS("refuse", "nearest"), IN(bl_table, nearest)},
    {"hash", BL_KEY_TEXT, .help = "Written by a run. A table with other numbers is refused."},
    {"constants", BL_KEY_LIST,
     .help = "Written by a run: what the deck's constants took from the table."},
    {0}};

static const bl_key matter[] = {
    {"absorption", BL_KEY_FORMULA, "For each unit of length, with stimulated absorption included.",
     .absent = "0", FORMULA_IN(bl_deck_matter, absorption)},
    {"equilibrium", BL_KEY_FORMULA,
     "The f that absorption and emission tend to, within the bounds.", .absent = "0",
     FORMULA_IN(bl_deck_matter, equilibrium)},
    {"scattering", BL_KEY_FORMULA,
     "For each unit of length. It is isotropic and elastic in the matter's frame.", .absent = "0",
     FORMULA_IN(bl_deck_matter, scattering)},
    {"source", BL_KEY_FORMULA,
     "Further emission, for each unit of length. It needs `scheme.f_max = none`.", .absent = "0",
     FORMULA_IN(bl_deck_matter, source)},
    {"velocity", BL_KEY_FORMULA,
     "As a fraction of c, and a formula of r alone, or z in `slab`. It needs an energy axis, and "
     "is not for `axial`.",
     .absent = "0", FORMULA_IN(bl_deck_matter, velocity)},
    {"from_host", BL_KEY_SWITCH,
     "Lets a program that links the library replace these values between steps.", .absent = "`off`",
     IN(bl_deck_matter, from_host)},
    {0}};

static const bl_key define[] = {
    {"NAME", BL_KEY_FORMULA,
     .help = "May use the coordinates, t, the metric and earlier names. A constant one may be used "
             "in any number."},
    {0}};

static const bl_key metric[] = {
    {"mass", BL_KEY_NUMBER, "Schwarzschild's metric. The grid must lie outside r = mass / 2.",
     BETWEEN(0, INFINITY)},
    {"lapse", BL_KEY_FORMULA, .help = "The lapse, as a formula of r."},
    {"psi", BL_KEY_FORMULA, .help = "The conformal factor, as a formula of r."},
    {"gamma", BL_KEY_FORMULA,
     .help = "In place of `psi`, makes r the areal radius, with g_rr = 1 / gamma^2."},
    {"table", BL_KEY_TEXT, .help = "A file with rows of r, lapse and psi that cover the grid."},
    {0}};

static const bl_key axis[] = {
    {"min", BL_KEY_NUMBER, "The lower end.", .absent = "-1 for mu, 0 for phi", .required = true,
     IN(bl_deck_axis, min)},
    {"max", BL_KEY_NUMBER, "The upper end.", .absent = "1 for mu, pi for phi", .required = true,
     IN(bl_deck_axis, max)},
    {"cells", BL_KEY_INTEGER, "How many cells.", .required = true, BETWEEN(1, BL_MAX_AXIS_CELLS),
     IN(bl_deck_axis, cells)},
    {"spacing", BL_KEY_SPACING,
     "`log` needs min above 0. A formula must rise from 0 to 1 as x does: edge i is at min + "
     "(max - min) times its value at x = i / cells.",
     "uniform", WORDS("uniform", "log")},
    {0}};

static const bl_key scheme[] = {
    {"degree", BL_KEY_INTEGER, "Of the polynomial along each axis of a cell.", "1",
     BETWEEN(0, BL_MAX_DEGREE), IN(bl_scheme, degree)},
    {"rule", BL_KEY_CHOICE,
     "Sets the time step and the limiter's points. Both keep the bounds; `sharp` takes longer "
     "steps.",
     "sharp", WORDS("sharp", "paper"), IN(bl_scheme, rule)},
    {"cfl", BL_KEY_NUMBER, "A factor on the rule's step.", "1", .range = &fraction,
     IN(bl_scheme, cfl)},
    {"limiter", BL_KEY_SWITCH, "Keeps f between `f_min` and `f_max`.", "on",
     IN(bl_scheme, limiter)},
    {"f_min", BL_KEY_NUMBER, "The lower bound.", "0", .none = -INFINITY, IN(bl_scheme, f_min)},
    {"f_max", BL_KEY_NUMBER, "The upper bound.", "1", .none = INFINITY, IN(bl_scheme, f_max)},
    {"tolerance", BL_KEY_NUMBER, "The residual at which a steady solve ends.",
     .absent = "`" BL_TOLERANCE "`", .range = &fraction, IN(bl_scheme, tolerance)},
    {0}};

static const bl_key output[] = {
    {"directory", BL_KEY_TEXT, "Relative to the working directory.",
     .absent = "output/ and the deck's name", IN(bl_deck, directory)},
    {"interval", BL_KEY_NUMBER, "Frames fall on its multiples, on 0 and on `t_end`.",
     .absent = "`t_end`", .range = &positive, IN(bl_deck, interval)},
    {"vtk", BL_KEY_SWITCH, "Writes each product as a .pvd series.", "on", IN(bl_deck, vtk)},
    {0}};

static const bl_key product[] = {
    {"kind", BL_KEY_CHOICE, "What to compute.", .required = true,
     WORDS("slice", "angular_moments", "energy_moments", "integral", "limiter", "matter",
           "exchange", "closures", "crossing"),
     IN(bl_deck_product, kind)},
    {"AXIS", BL_KEY_NUMBER, .help = "Fixes that axis, as in `energy = 0.3`."},
    {"species", BL_KEY_TEXT, "Fixes the species, by name.",
     .absent = "each array comes once for each"},
    {"sample", BL_KEY_CHOICE,
     "At a fixed coordinate: the mean over the cell that holds it, or the polynomial's value "
     "there, unclipped.",
     "cell", WORDS("cell", "point"), IN(bl_deck_product, sample_point)},
    {"subdivide", BL_KEY_INTEGER, "Shows the polynomial on this many parts of a cell, each way.",
     "1", BETWEEN(1, 1024), IN(bl_deck_product, subdivide)},
    {"over", BL_KEY_AXES,
     "The axes that an `integral` is over, which it needs. Other kinds take `over = species`, and "
     "sum the species before any ratio is taken.",
     IN(bl_deck_product, over)},
    {"frame", BL_KEY_CHOICE, "The observer: at rest, or moving with the matter.",
     .absent = "`static`", WORDS("static", "comoving"), .kind = "energy_moments",
     IN(bl_deck_product, comoving)},
    {"between", BL_KEY_LIST, "The two species whose difference may cross zero.", .required = true,
     .kind = "crossing"},
    {"weight", BL_KEY_FORMULA, "Multiplies f. There is no volume factor along `over`.", "1",
     .kind = "integral", FORMULA_IN(bl_deck_product, weight)},
    {"keep", BL_KEY_AXES, "The axes of the map; the others are summed over.", "none",
     .kind = "limiter", IN(bl_deck_product, keep)},
    {"array", BL_KEY_TEXT, "Which arrays to draw, separated by commas.", .view = true},
    {"color_min", BL_KEY_NUMBER, "The lower end of the colour bar.", .view = true},
    {"color_max", BL_KEY_NUMBER, "The upper end of the colour bar.", .view = true},
    {"color_scale", BL_KEY_CHOICE, "The colour bar's scale.", WORDS("linear", "log"), .view = true},
    {"color_map", BL_KEY_TEXT, "The name of a colour map.", .view = true},
    {"x_scale", BL_KEY_CHOICE, "The scale of a picture's horizontal axis.", WORDS("linear", "log"),
     .view = true},
    {"y_scale", BL_KEY_CHOICE, "The scale of its vertical axis.", WORDS("linear", "log"),
     .view = true},
    {"cut", BL_KEY_NUMBER, "Adds a line cut at this coordinate of the product's second axis.",
     .view = true},
    {"curve", BL_KEY_FORMULA, "A reference curve: a formula of the product's first axis and t.",
     FORMULA_IN(bl_deck_product, curve)},
    {"curve_label", BL_KEY_TEXT, "The curve's name in the legend.", .view = true},
    {0}};

static const bl_key catalyst[] = {
    {"pipelines", BL_KEY_TEXT,
     "Names of shipped pipelines, or paths of Python scripts, separated by commas.",
     .fallback = "none"},
    {"args", BL_KEY_TEXT,
     .help = "What `get_args()` returns in every script: words between blanks, in quotes if they "
             "hold one."},
    {"args_NAME", BL_KEY_TEXT, .help = "Further words for the script NAME.py alone."},
    {"live", BL_KEY_TEXT, "`off`, `on` (localhost:22222), or the HOST:PORT where ParaView listens.",
     .fallback = "off"},
    {"backend", BL_KEY_CHOICE, "How Catalyst is reached.", "auto",
     WORDS("auto", "libcatalyst", "paraview"), IN(bl_deck_catalyst, backend)},
    {"mode", BL_KEY_CHOICE, "Runs ParaView in a child process, or inside rank 0.", "isolated",
     WORDS("isolated", "inline"), IN(bl_deck_catalyst, run_inline)},
    {"on_busy", BL_KEY_CHOICE, "Draws every frame, or never keeps the solver waiting.", "wait",
     WORDS("wait", "skip"), IN(bl_deck_catalyst, skip_when_busy)},
    {"image_size", BL_KEY_TEXT, "WIDTHxHEIGHT in pixels, such as `1600x900`.", .view = true},
    {"cinema", BL_KEY_SWITCH, "Makes `volume` write a Cinema database too.", .absent = "`off`",
     .view = true},
    {0}};

static const bl_key checkpoint[] = {
    {"interval", BL_KEY_NUMBER, "Simulated time between checkpoints.", "none", .range = &positive,
     .none = INFINITY, IN(bl_deck_checkpoint, interval)},
    {"keep", BL_KEY_INTEGER, "How many of the newest to keep.", "2", BETWEEN(1, 1000000),
     IN(bl_deck_checkpoint, keep)},
    {"wall_limit", BL_KEY_DURATION, "Stops the run with a checkpoint after this long.", "none",
     .range = &positive, .none = INFINITY, IN(bl_deck_checkpoint, wall_limit)},
    {0}};

const bl_section bl_sections[BL_SECTIONS] = {
    {"problem", "What to solve.", problem},
    {"units", "Without this section c = 1, and nothing has a unit.", units},
    {"table.NAME", "Makes the function NAME(...), with an argument for each axis.", table},
    {"define", "Named formulas, for use anywhere in the deck.", define},
    {"matter", "Emission, absorption and scattering, as formulas of space, energy, species and t.",
     matter},
    {"metric",
     "For `spherical_gr`. Give `mass`, or `lapse` and `psi`, or `table`, and r is the isotropic "
     "radius; or give `lapse` and `gamma`.",
     metric},
    {"AXIS",
     "One section for each axis of the geometry, such as `[r]` and `[mu]`. An `[energy]` section "
     "adds that axis to a geometry that has none.",
     axis},
    {"scheme", "The numerical method.", scheme},
    {"output", "Where and when results are written.", output},
    {"product.NAME",
     "One section for each product. NAME names its files and its Catalyst channel. Only pipelines "
     "read the keys from `array` on.",
     product},
    {"catalyst", "With no pipelines and no Live, ParaView is never loaded.", catalyst},
    {"checkpoint",
     "With this section, a checkpoint is written at `t_end` too. Without it, only an early stop "
     "writes one.",
     checkpoint}};

bl_key_text bl_key_accepts(const bl_key *key) {
    static const char *const types[] = {[BL_KEY_NUMBER] = "a number",
                                        [BL_KEY_INTEGER] = "a whole number",
                                        [BL_KEY_DURATION] =
                                            "[DAYS-]HH:MM:SS or a number of seconds",
                                        [BL_KEY_SWITCH] = "on or off",
                                        [BL_KEY_CHOICE] = "",
                                        [BL_KEY_FORMULA] = "a formula",
                                        [BL_KEY_SPACING] = " or a formula of x",
                                        [BL_KEY_AXES] = "a list of axes",
                                        [BL_KEY_TEXT] = "text",
                                        [BL_KEY_LIST] = "a list"};
    bl_key_text out = {{0}};
    const bl_range *range = key->range;
    for (const char *const *word = key->words; word && *word; word++)
        BL_APPEND(out.text, "%s%s",
                  !*out.text ? "" : (word[1] || *types[key->type] ? ", " : " or "), *word);
    BL_APPEND(out.text, "%s", types[key->type]);
    if (range && isinf(range->high))
        BL_APPEND(out.text, range->above_low ? " above %.10g" : ", %.10g or more", range->low);
    else if (range)
        BL_APPEND(out.text, range->above_low ? " above %.10g, up to %.10g" : " from %.10g to %.10g",
                  range->low, range->high);
    if (key->none != 0) BL_APPEND(out.text, ", or none");
    return out;
}

int bl_key_forms(const bl_key *key, const bl_space *space) {
    if (!strstr(key->name, "AXIS")) return 1;
    const bl_axis_role last = key->in_space ? BL_SPACE_AXIS : BL_ENERGY_AXIS;
    int count = 0;
    while (count < space->dims && space->axis[count].role <= last) count++;
    return count;
}

bl_key_text bl_key_name(const bl_key *key, const char *axis_name) {
    const char *slot = strstr(key->name, "AXIS");
    bl_key_text out = {{0}};
    BL_APPEND(out.text, "%.*s", slot ? (int)(slot - key->name) : BL_NAME_SIZE, key->name);
    if (slot) BL_APPEND(out.text, "%s%s", axis_name, slot + strlen("AXIS"));
    return out;
}
