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
     "The symmetry, which chooses the axes: `slab` (z, mu), `spherical` (r, mu), `spherical_gr` "
     "(r, mu, energy) or `axial` (r, z, mu, phi).",
     .required = true},
    {"mode", BL_KEY_CHOICE,
     "`evolve` follows f in time. `steady` solves directly for the state that no longer changes.",
     .absent = "`evolve`", WORDS("evolve", "steady"), IN(bl_deck, steady)},
    {"species", BL_KEY_LIST,
     "The names of up to 16 species, as in `nue, anue, nux`. In formulas, `species` is 0, 1, 2 and "
     "so on, and each name stands for its number.",
     .absent = "one, with no name"},
    {"multiplicity", BL_KEY_LIST,
     "How many times each species counts in a sum over species, as in `1, 1, 4`.",
     .absent = "1 each"},
    {"lepton_number", BL_KEY_LIST,
     "The lepton number of a particle of each species, as in `1, -1, 0`.", .absent = "0 each"},
    {"t_end", BL_KEY_NUMBER, "The time at which the run ends. Every run starts at t = 0.",
     .required = true, .absent = "0 in a steady run", BETWEEN(0, INFINITY), IN(bl_deck, t_end)},
    {"initial", BL_KEY_FORMULA, "The value of f at t = 0.", "0", FORMULA_IN(bl_deck, initial)},
    {"start", BL_KEY_TEXT,
     .help = "A checkpoint, or a run's directory, whose f takes the place of `initial`. The grid "
             "must be the same."},
    {"inflow", BL_KEY_FORMULA, "The value of f on rays that enter the grid.", .fallback = "0"},
    {"inflow_AXIS_min", BL_KEY_FORMULA,
     "The inflow at the lower end of one axis, as in `inflow_r_min`.", .absent = "`inflow`"},
    {"inflow_AXIS_max", BL_KEY_FORMULA, "The inflow at the upper end of one axis.",
     .absent = "`inflow`"},
    {"boundary_AXIS_min", BL_KEY_CHOICE,
     "What enters at the lower end of `r` or `z`: the inflow, the reflection of what leaves, or "
     "what leaves at the other end.",
     .absent = "`inflow`", BOUNDARIES, .in_space = true},
    {"boundary_AXIS_max", BL_KEY_CHOICE,
     "What enters at the upper end of `r` or `z`. Only `z` can be periodic, and it is enough to "
     "say so at one end.",
     .absent = "`inflow`", BOUNDARIES, .in_space = true},
    {"exact", BL_KEY_FORMULA,
     "The exact solution, if you know it. The summary and the slices then show the error.",
     FORMULA_IN(bl_deck, exact)},
    {"mean_energy", BL_KEY_NUMBER,
     "The energy of a particle in a grid with no energy axis. The products `energy_moments` and "
     "`exchange` use it.",
     "3/4", .range = &positive, IN(bl_deck, mean_energy)},
    {0}};

static const bl_key units[] = {
    {"length", BL_KEY_CHOICE,
     "The unit of r and z, and of `metric.mass`, which is G M / c^2. Opacities are per this unit.",
     WORDS("cm", "m", "km")},
    {"time", BL_KEY_CHOICE, "The unit of t and of the intervals. It needs `length`.",
     .absent = "length / c", WORDS("s", "ms", "us")},
    {"energy", BL_KEY_CHOICE, "The unit of a particle's energy.", WORDS("eV", "keV", "MeV", "erg")},
    {0}};

static const bl_key table[] = {
    {"file", BL_KEY_TEXT, "The path of a text file of columns, or of an HDF5 file.",
     .required = true},
    {"values", BL_KEY_TEXT,
     "What the function returns: a column's title, a column's number counted from 1, or an HDF5 "
     "dataset's path.",
     .required = true, IN(bl_table, shown.values)},
    {"axes", BL_KEY_LIST,
     "The function's arguments: up to five columns or datasets, named like `values`. For HDF5, "
     "list them in the order that h5py shows. `index` is an axis that counts 0, 1, 2 and so on.",
     .required = true},
    {"skip", BL_KEY_INTEGER, "How many lines to ignore at the top of a text file.", .absent = "0",
     BETWEEN(0, BL_MAX_TEXT_TABLE_ROWS), IN(bl_table, skip)},
    {"interpolation", BL_KEY_CHOICE,
     "How to find values between the points. `log` is linear in the logarithms of the values and "
     "of each axis but `index`, so it is exact for a power law; beside a number that is not "
     "positive it falls back to linear. `cubic` is a spline for one axis, and uses the nearest "
     "four points along each of several. It does not overshoot where the values are monotone.",
     "linear", WORDS("linear", "log", "cubic"), IN(bl_table, interpolation)},
    {"outside", BL_KEY_CHOICE,
     "Whether a call beyond the end of an axis is an error, or takes the value at that end.",
     "refuse", WORDS("refuse", "nearest"), IN(bl_table, nearest)},
    {"hash", BL_KEY_TEXT,
     .help = "A hash of the table's numbers, which a run writes into its `deck.ini`. A table that "
             "does not match is refused."},
    {"constants", BL_KEY_LIST,
     .help = "The values that the deck's constant formulas took from the table, up to 1,000. A run "
             "writes them into its `deck.ini`, so that this can be read without the table."},
    {0}};

static const bl_key matter[] = {
    {"absorption", BL_KEY_FORMULA,
     "The absorption opacity, per unit length, with stimulated absorption included.", .absent = "0",
     FORMULA_IN(bl_deck_matter, absorption)},
    {"equilibrium", BL_KEY_FORMULA,
     "The value towards which absorption and emission drive f. It must lie within the bounds.",
     .absent = "0", FORMULA_IN(bl_deck_matter, equilibrium)},
    {"scattering", BL_KEY_FORMULA,
     "The scattering opacity, per unit length. Scattering is isotropic and elastic in the matter's "
     "frame.",
     .absent = "0", FORMULA_IN(bl_deck_matter, scattering)},
    {"source", BL_KEY_FORMULA,
     "Further emission, as the gain in f per unit length. It needs `scheme.f_max = none`.",
     .absent = "0", FORMULA_IN(bl_deck_matter, source)},
    {"velocity", BL_KEY_FORMULA,
     "The matter's velocity along r, or along z in `slab`, as a fraction of c. It may depend only "
     "on that coordinate. It needs an energy axis, and is not available in `axial`.",
     .absent = "0", FORMULA_IN(bl_deck_matter, velocity)},
    {"from_host", BL_KEY_SWITCH,
     "Lets a program that links the library replace these values between steps.", .absent = "`off`",
     IN(bl_deck_matter, from_host)},
    {0}};

static const bl_key define[] = {
    {"NAME", BL_KEY_FORMULA,
     .help = "Gives a name to a formula, which may use the coordinates, t, the metric and earlier "
             "names. If it is constant, the name may stand wherever a number is needed. A "
             "definition called `x`, `mass`, `gamma` or `species`, or after a species or an added "
             "`energy` axis, hides that name's usual meaning."},
    {0}};

static const bl_key metric[] = {
    {"mass", BL_KEY_NUMBER,
     "The mass in Schwarzschild's metric, as the length G M / c^2. The grid must lie outside r = "
     "mass / 2.",
     BETWEEN(0, INFINITY)},
    {"lapse", BL_KEY_FORMULA, .help = "The lapse, as a formula of r."},
    {"psi", BL_KEY_FORMULA, .help = "The conformal factor, as a formula of r."},
    {"gamma", BL_KEY_FORMULA,
     .help = "The factor in g_rr = 1 / gamma^2, as a formula of r. Give it in place of `psi` to "
             "make r the areal radius."},
    {"table", BL_KEY_TEXT,
     .help = "A text file with rows of r, lapse and psi that cover the grid."},
    {0}};

static const bl_key axis[] = {
    {"min", BL_KEY_NUMBER, "The lower end of the axis.", .absent = "-1 for mu, 0 for phi",
     .required = true, IN(bl_deck_axis, min)},
    {"max", BL_KEY_NUMBER, "The upper end of the axis.", .absent = "1 for mu, pi for phi",
     .required = true, IN(bl_deck_axis, max)},
    {"cells", BL_KEY_INTEGER, "The number of cells.", .required = true,
     BETWEEN(1, BL_MAX_AXIS_CELLS), IN(bl_deck_axis, cells)},
    {"spacing", BL_KEY_SPACING,
     "Where the cells' edges lie. `log` needs `min` above 0. A formula must rise from 0 to 1 as x "
     "does, and edge i is then at min + (max - min) times its value at x = i / cells.",
     "uniform", WORDS("uniform", "log")},
    {0}};

static const bl_key scheme[] = {
    {"degree", BL_KEY_INTEGER,
     "The degree of the polynomial that represents f along each axis of a cell. A higher degree is "
     "more accurate where f is smooth.",
     "1", BETWEEN(0, BL_MAX_DEGREE), IN(bl_scheme, degree)},
    {"rule", BL_KEY_CHOICE,
     "How the time step is chosen. Both rules keep f within its bounds. `sharp` takes longer "
     "steps, and `paper` reproduces the published method.",
     "sharp", WORDS("sharp", "paper"), IN(bl_scheme, rule)},
    {"cfl", BL_KEY_NUMBER, "The fraction of the rule's time step to take.", "1", .range = &fraction,
     IN(bl_scheme, cfl)},
    {"limiter", BL_KEY_SWITCH, "Keeps f between `f_min` and `f_max`.", "on",
     IN(bl_scheme, limiter)},
    {"f_min", BL_KEY_NUMBER, "The lower bound on f.", "0", .none = -INFINITY, IN(bl_scheme, f_min)},
    {"f_max", BL_KEY_NUMBER, "The upper bound on f. Give `none` for photons.", "1",
     .none = INFINITY, IN(bl_scheme, f_max)},
    {"tolerance", BL_KEY_NUMBER, "A steady solve ends when its relative residual is below this.",
     .absent = "`" BL_TOLERANCE "`", .range = &fraction, IN(bl_scheme, tolerance)},
    {0}};

static const bl_key output[] = {
    {"directory", BL_KEY_TEXT, "Where the results go, relative to the working directory.",
     .absent = "output/ and the deck's name", IN(bl_deck, directory)},
    {"interval", BL_KEY_NUMBER,
     "The time between frames, which are the outputs of all products. There is always a frame at 0 "
     "and at `t_end`.",
     .absent = "`t_end`", .range = &positive, IN(bl_deck, interval)},
    {"vtk", BL_KEY_SWITCH, "Stores each product as a series of VTK files.", "on", IN(bl_deck, vtk)},
    {0}};

static const bl_key product[] = {
    {"kind", BL_KEY_CHOICE, "What to compute.", .required = true,
     WORDS("slice", "angular_moments", "energy_moments", "integral", "limiter", "matter",
           "exchange", "closures", "crossing"),
     IN(bl_deck_product, kind)},
    {"AXIS", BL_KEY_NUMBER,
     .help = "Takes the product at one value of that axis, as in `energy = 0.3`."},
    {"species", BL_KEY_TEXT, "Takes the product for the one species of this name.",
     .absent = "all, each with its own arrays"},
    {"sample", BL_KEY_CHOICE,
     "What to take at a fixed coordinate: the mean over the cell that holds it, or the "
     "polynomial's value at that point.",
     "cell", WORDS("cell", "point"), IN(bl_deck_product, sample_point)},
    {"subdivide", BL_KEY_INTEGER,
     "Splits each cell into this many parts along each axis, to show the polynomial inside it.",
     "1", BETWEEN(1, 1024), IN(bl_deck_product, subdivide)},
    {"over", BL_KEY_AXES,
     "The axes to integrate over, which `kind = integral` needs. Other kinds accept `over = "
     "species`, and sum the species before any ratio is taken.",
     IN(bl_deck_product, over)},
    {"frame", BL_KEY_CHOICE, "Whether the observer is at rest, or moves with the matter.",
     .absent = "`static`", WORDS("static", "comoving"), .kind = "energy_moments",
     IN(bl_deck_product, comoving)},
    {"between", BL_KEY_LIST, "The two species to compare.", .required = true, .kind = "crossing"},
    {"weight", BL_KEY_FORMULA,
     "What f is multiplied by in the integral. No volume factor is added along the axes in `over`.",
     "1", .kind = "integral", FORMULA_IN(bl_deck_product, weight)},
    {"keep", BL_KEY_AXES, "The axes of the map. The others are summed over.", "none",
     .kind = "limiter", IN(bl_deck_product, keep)},
    {"array", BL_KEY_TEXT,
     "The arrays to draw, separated by commas. `J` draws that of every species, and `J_nue` only "
     "one.",
     .view = true},
    {"color_min", BL_KEY_NUMBER, "The lower end of the colour bar.", .view = true},
    {"color_max", BL_KEY_NUMBER, "The upper end of the colour bar.", .view = true},
    {"color_scale", BL_KEY_CHOICE,
     "The colour bar's scale. On `log`, zero takes the lowest colour, and a negative value is "
     "grey.",
     WORDS("linear", "log"), .view = true},
    {"color_map", BL_KEY_TEXT,
     "A colour map of matplotlib, or ParaView's `Cool to Warm`, `Black-Body Radiation` or "
     "`Grayscale`.",
     .view = true},
    {"x_scale", BL_KEY_CHOICE, "The scale of a picture's horizontal axis.", WORDS("linear", "log"),
     .view = true},
    {"y_scale", BL_KEY_CHOICE, "The scale of a picture's vertical axis.", WORDS("linear", "log"),
     .view = true},
    {"cut", BL_KEY_NUMBER,
     "Adds a line plot along the product's first axis, at this value of its second.", .view = true},
    {"curve", BL_KEY_FORMULA,
     "A curve to draw over the picture, as a formula of the product's first axis, its fixed axes "
     "and t.",
     FORMULA_IN(bl_deck_product, curve)},
    {"curve_label", BL_KEY_TEXT,
     "The curve's name in the legend, with mathematics between dollar signs.", .view = true},
    {0}};

static const bl_key catalyst[] = {
    {"pipelines", BL_KEY_TEXT,
     "The scripts to run on each frame, separated by commas. Each is the name of one that comes "
     "with Boltzlens, or the path of a Python file.",
     .fallback = "none"},
    {"args", BL_KEY_TEXT,
     .help = "Arguments for every script, which reads them with `paraview.catalyst.get_args()`. "
             "Separate them by spaces, and quote one that contains a space."},
    {"args_NAME", BL_KEY_TEXT, .help = "Further arguments for the script NAME.py alone."},
    {"live", BL_KEY_TEXT,
     "Lets ParaView watch and steer the run. Give `on` for localhost:22222, or the HOST:PORT where "
     "ParaView listens.",
     .fallback = "off"},
    {"backend", BL_KEY_CHOICE,
     "Whether to load libcatalyst, or to use the ParaView that Boltzlens was built with. `auto` "
     "tries them in that order.",
     "auto", WORDS("auto", "libcatalyst", "paraview"), IN(bl_deck_catalyst, backend)},
    {"mode", BL_KEY_CHOICE,
     "`isolated` runs ParaView in a separate process, where a crash cannot end the run. `inline` "
     "runs it inside the first rank.",
     "isolated", WORDS("isolated", "inline"), IN(bl_deck_catalyst, run_inline)},
    {"on_busy", BL_KEY_CHOICE,
     "What the solver does if a frame is due while the last is still being drawn: wait, or go on "
     "and leave it undrawn.",
     "wait", WORDS("wait", "skip"), IN(bl_deck_catalyst, skip_when_busy)},
    {"image_size", BL_KEY_TEXT, "The size of each picture in pixels, as in `1600x900`.",
     .view = true},
    {"cinema", BL_KEY_SWITCH,
     "Makes the pipeline `volume` also write 12 views of each frame to `cinema/NAME.cdb`, a Cinema "
     "database of specification D.",
     .absent = "`off`", .view = true},
    {0}};

static const bl_key checkpoint[] = {
    {"interval", BL_KEY_NUMBER, "The simulated time between checkpoints.", "none",
     .range = &positive, .none = INFINITY, IN(bl_deck_checkpoint, interval)},
    {"keep", BL_KEY_INTEGER, "How many of the newest checkpoints to keep.", "2",
     BETWEEN(1, 1000000), IN(bl_deck_checkpoint, keep)},
    {"wall_limit", BL_KEY_DURATION, "Stops the run with a checkpoint after this much real time.",
     "none", .range = &positive, .none = INFINITY, IN(bl_deck_checkpoint, wall_limit)},
    {0}};

const bl_section bl_sections[BL_SECTIONS] = {
    {"problem", "What to solve.", problem},
    {"units", "The units of the deck. Without this section, c = 1 and nothing has a unit.", units},
    {"table.NAME",
     "Reads a table from a file, and makes it a function NAME(...) that formulas can call.", table},
    {"define", "Named formulas, for use anywhere in the deck.", define},
    {"matter", "Emission, absorption and scattering, as formulas of space, energy, species and t.",
     matter},
    {"metric",
     "The spacetime, for `spherical_gr`. If r is the isotropic radius, give `mass`, or `table`, or "
     "`lapse` and `psi`. If it is the areal radius, give `lapse` and `gamma`.",
     metric},
    {"AXIS",
     "One section for each axis of the geometry, such as `[r]` and `[mu]`. An `[energy]` section "
     "adds that axis to a geometry that has none.",
     axis},
    {"scheme", "The numerical method.", scheme},
    {"output", "Where and when results are written.", output},
    {"product.NAME",
     "Asks for a product: a slice, a moment or another small result computed from f. NAME names "
     "its files and its Catalyst channel. It consists of letters, digits, `_` and `-`, and may not "
     "be `images`, `checkpoints`, `cinema` or `stop`. The keys from `array` on only change its "
     "pictures.",
     product},
    {"catalyst",
     "Pictures and live viewing, through ParaView Catalyst. Without `pipelines` or `live`, "
     "ParaView is never loaded.",
     catalyst},
    {"checkpoint",
     "When to store the whole state, from which a run can restart. With this section, it is also "
     "stored at the end. Without it, it is stored only if the run is stopped early.",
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
