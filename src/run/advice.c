#include "run/advice.h"

#include "base/log.h"

#include <math.h>
#include <string.h>

/* A search that has not ended after this many nodes is given up, and warns of nothing. */
static const bl_index most_nodes = 1000000;

/* Goes to the next node of the axes in `axes`, the last fastest. False after the last node. */
static bool next_node(const bl_grid *grid, unsigned axes, bl_index node[]) {
    for (int a = grid->dims - 1; a >= 0; a--) {
        if (!(axes >> a & 1U)) continue;
        if (++node[a] < (bl_index)grid->axis[a].cells * grid->axis[a].n) return true;
        node[a] = 0;
    }
    return false;
}

static bool is_zero(const bl_formula *formula) {
    return !bl_formula_uses(formula) && bl_formula_eval(formula, (double[BL_MAX_AXES]){0}, 0) == 0;
}

/* Whether the flow enters anywhere on a face, with a value of its inflow that is not 0. A value
 * that changes with time is taken to be so. */
static bool admits(const bl_domain *domain, int axis, int side) {
    const bl_grid *grid = domain->grid;
    const bl_deck_axis *given = &domain->deck->axis[axis];
    bl_index node[BL_MAX_AXES] = {0};
    node[axis] = side ? grid->axis[axis].cells : 0;
    const double *edge = domain->flux[axis].edge;
    if (!edge || edge[node[axis]] == 0 || given->boundary[side] != BL_INFLOW) return false;

    const bl_formula *inflow = given->inflow[side];
    const unsigned uses = bl_formula_uses(inflow);
    /* The flow's direction depends on neither the energy nor the species. */
    const unsigned axes =
        (uses | bl_grid_axes(grid, BL_SPACE_AXIS) | bl_grid_axes(grid, BL_ANGLE_AXIS)) &
        ~(1U << axis);
    bl_index visited = 0;
    do {
        if (++visited > most_nodes) return true;
        if ((side ? -1 : 1) * bl_flux_at_edge(domain, axis, node) <= 0) continue;
        double x[BL_MAX_AXES] = {0};
        for (int a = 0; a < grid->dims; a++)
            x[a] = (a == axis ? grid->axis[a].edges : grid->axis[a].nodes)[node[a]];
        if ((uses & BL_USES_TIME) || bl_formula_eval(inflow, x, 0) != 0) return true;
    } while (next_node(grid, axes, node));
    return false;
}

static const char *inflow_origin(const bl_deck *deck, int face) {
    return bl_formula_origin(deck->axis[face / 2].inflow[face % 2]);
}

static bool reader_warns_of(const bl_deck *deck, const char *origin) {
    const size_t length = strlen(origin);
    for (int w = 0; w < deck->n_warnings; w++)
        if (strncmp(deck->warnings[w], origin, length) == 0 && deck->warnings[w][length] == ':')
            return true;
    return false;
}

/* Faces that have no key of their own share problem.inflow, and one of them is enough for it. */
static void advise_on_inflow(const bl_domain *domain) {
    const bl_deck *deck = domain->deck;
    const int faces = 2 * deck->space->dims;
    for (int face = 0; face < faces; face++) {
        const bl_deck_axis *axis = &deck->axis[face / 2];
        const char *origin = inflow_origin(deck, face);
        if (is_zero(axis->inflow[face % 2]) || reader_warns_of(deck, origin)) continue;
        int sharers = 0;
        bool settled = false;
        for (int other = 0; other < faces && !settled; other++) {
            if (strcmp(inflow_origin(deck, other), origin) != 0) continue;
            settled = other < face || admits(domain, other / 2, other % 2);
            sharers++;
        }
        if (settled) continue;
        if (sharers > 1)
            bl_warn("%s has no effect: nothing enters through the faces that take it", origin);
        else
            bl_warn("%s has no effect: nothing enters through the face %s = %g", origin,
                    deck->space->axis[face / 2].name, face % 2 ? axis->max : axis->min);
    }
}

static bool vanishes(const bl_domain *domain, bl_coefficient which) {
    const unsigned uses = bl_matter_uses(domain->matter, which);
    if (uses & BL_USES_TIME) return false;
    bl_index node[BL_MAX_AXES] = {0};
    bl_index visited = 0;
    do {
        double value = 0;
        bl_error ignored;
        if (bl_matter_value(domain->matter, which, node, 0, &value, &ignored) != BL_OK ||
            value != 0 || ++visited > most_nodes)
            return false;
    } while (next_node(domain->grid, uses, node));
    return true;
}

/* A region of matter may lie beside the grid, or between its nodes. */
static void advise_on_absent_matter(const bl_domain *domain) {
    const bl_deck_matter *given = &domain->deck->matter;
    const bl_formula *const formulas[BL_COEFFICIENTS] = {[BL_ABSORPTION] = given->absorption,
                                                         [BL_SCATTERING] = given->scattering,
                                                         [BL_SOURCE] = given->source};
    for (bl_coefficient which = 0; which < BL_COEFFICIENTS && !given->from_host; which++)
        if (formulas[which] && !is_zero(formulas[which]) && vanishes(domain, which))
            bl_warn("%s has no effect: it is 0 at every node of the grid",
                    bl_formula_origin(formulas[which]));
}

/* Along an axis that the opacity does not use, the widest cell stands for all. */
static double cell_width(const bl_grid *grid, unsigned uses, const bl_index node[]) {
    double widest = 0;
    for (int a = 0; a < grid->dims && grid->axis[a].role == BL_SPACE_AXIS; a++) {
        const bl_axis *axis = &grid->axis[a];
        const bl_index end = uses >> a & 1U ? node[a] + 1 : axis->cells;
        for (bl_index i = node[a]; i < end; i++)
            widest = fmax(widest, axis->edges[i + 1] - axis->edges[i]);
    }
    return widest;
}

static void advise_on_thick_cells(const bl_domain *domain) {
    const bl_grid *grid = domain->grid;
    const bl_matter *matter = domain->matter;
    if (grid->basis.n > 1 || !bl_matter_collides(matter)) return;
    const unsigned uses =
        bl_matter_uses(matter, BL_ABSORPTION) | bl_matter_uses(matter, BL_SCATTERING);
    bl_index node[BL_MAX_AXES] = {0};
    bl_index visited = 0;
    double thickest = 0;
    do {
        double absorption = 0;
        double scattering = 0;
        bl_error ignored;
        if (bl_matter_value(matter, BL_ABSORPTION, node, 0, &absorption, &ignored) != BL_OK ||
            bl_matter_value(matter, BL_SCATTERING, node, 0, &scattering, &ignored) != BL_OK)
            return;
        thickest = fmax(thickest, (absorption + scattering) * cell_width(grid, uses, node));
    } while (++visited < most_nodes && next_node(grid, uses, node));
    if (thickest > 1)
        bl_warn("%s: degree 0 has no diffusion limit, and a cell is %.3g mean free paths thick, so "
                "radiation will leak through the matter too fast; use degree 1 or more",
                bl_deck_origin(domain->deck, "scheme", "degree"), thickest);
}

static void advise_on_duration(const bl_deck *deck, double dt) {
    if (deck->steady || deck->t_end == 0 || deck->t_end >= 0.1 * dt) return;
    bl_warn("%s: the run ends at t = %g, far short of one step of %.3g, so the radiation will "
            "hardly move; %s",
            bl_deck_origin(deck, "problem", "t_end"), deck->t_end, dt,
            deck->units.time ? "check the deck's [units]"
                             : "times are lengths (c = 1) unless [units] names a unit of time");
}

static void advise_on_products(const bl_deck *deck) {
    if (deck->n_products > 0 && !deck->vtk && !deck->catalyst.n_pipelines && !deck->catalyst.live)
        bl_warn("%s: the products have no effect, since they are neither stored nor drawn",
                bl_deck_origin(deck, "output", "vtk"));
    for (int p = 0; p < deck->n_products; p++)
        if (deck->products[p].kind == BL_LIMITER_MAP && !deck->scheme.limiter)
            bl_warn("%s will show nothing, since scheme.limiter is off", deck->products[p].origin);
}

void bl_advise(const bl_domain *domain, double dt) {
    for (int w = 0; w < domain->deck->n_warnings; w++) bl_warn("%s", domain->deck->warnings[w]);
    advise_on_inflow(domain);
    advise_on_absent_matter(domain);
    advise_on_thick_cells(domain);
    advise_on_duration(domain->deck, dt);
    advise_on_products(domain->deck);
}
