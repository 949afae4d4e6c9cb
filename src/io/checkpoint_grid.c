/* The grid in a checkpoint. A run rebuilds its own from the deck, and only compares it with this.
 * The rest is for other readers, who need it to weigh f. */
#include "io/checkpoint_parts.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const role_names[] = {[BL_SPACE_AXIS] = "space",
                                         [BL_ANGLE_AXIS] = "angle",
                                         [BL_ENERGY_AXIS] = "energy",
                                         [BL_SPECIES_AXIS] = "species"};

static const char species_name[] = "grid/species";
static const char lapse_name[] = "grid/lapse";
static const char velocity_name[] = BL_VELOCITY_DATASET;

static void put_names(bl_h5 *h5, const bl_deck *deck) {
    if (deck->units.length) bl_h5_put_label(h5, "grid", "length_unit", deck->units.length);
    if (deck->units.time) bl_h5_put_label(h5, "grid", "time_unit", deck->units.time);
    if (deck->units.energy) bl_h5_put_label(h5, "grid", "energy_unit", deck->units.energy);
    char names[BL_MAX_SPECIES * BL_NAME_SIZE] = "";
    for (int s = 0, used = 0; s < deck->n_species; s++)
        used += snprintf(names + used, sizeof names - (size_t)used, "%s%s", s > 0 ? "," : "",
                         deck->species[s].name);
    if (deck->n_species > 0) bl_h5_put_text(h5, species_name, names);
}

void bl_record_put_grid(bl_h5 *h5, const bl_grid *grid, const bl_deck *deck) {
    bl_h5_put_list(h5, "grid", grid->dims);
    bl_h5_put_int(h5, "grid", "degree", grid->basis.n - 1);
    for (int a = 0; a < grid->dims; a++) {
        const bl_axis *axis = &grid->axis[a];
        const bl_h5_path path = bl_h5_item("grid", a);
        const int64_t nodes = (int64_t)axis->cells * axis->n;
        bl_h5_put_group(h5, path.text);
        bl_h5_put_label(h5, path.text, "name", axis->name);
        bl_h5_put_label(h5, path.text, "role", role_names[axis->role]);
        bl_h5_put_values(h5, bl_h5_child(path.text, "edges").text, axis->cells + 1, axis->edges);
        bl_h5_put_values(h5, bl_h5_child(path.text, "nodes").text, nodes, axis->nodes);
        bl_h5_put_values(h5, bl_h5_child(path.text, "mass").text, nodes, axis->mass);
    }
    const int64_t nodes = (int64_t)grid->axis[0].cells * grid->axis[0].n;
    if (grid->lapse) bl_h5_put_values(h5, lapse_name, nodes, grid->lapse);
    if (grid->velocity) bl_h5_put_values(h5, velocity_name, nodes, grid->velocity);
    if (deck) put_names(h5, deck);
}

static void verify_values(bl_h5 *h5, const char *name) {
    int64_t count = 0;
    free(bl_h5_get_values(h5, name, &count));
}

void bl_record_verify_grid(bl_h5 *h5) {
    static const char *const tables[] = {"edges", "nodes", "mass"};
    static const char *const optional[] = {lapse_name, velocity_name, species_name};
    const int dims = bl_h5_get_int(h5, "grid", "count", 1, BL_MAX_AXES);
    for (int a = 0; a < dims; a++)
        for (size_t t = 0; t < sizeof tables / sizeof *tables; t++)
            verify_values(h5, bl_h5_child(bl_h5_item("grid", a).text, tables[t]).text);
    for (size_t t = 0; t < sizeof optional / sizeof *optional; t++)
        if (bl_h5_has(h5, optional[t])) verify_values(h5, optional[t]);
}

typedef struct {
    char text[BL_MAX_AXES * (BL_NAME_SIZE + 2)];
} axis_list;

static void add_axis(axis_list *list, const char *name) {
    const size_t used = strlen(list->text);
    snprintf(list->text + used, sizeof list->text - used, "%s%s", used > 0 ? ", " : "", name);
}

static void match_names(bl_h5 *h5, const bl_grid *grid) {
    axis_list stored = {""};
    axis_list wanted = {""};
    const int dims = bl_h5_get_int(h5, "grid", "count", 1, BL_MAX_AXES);
    for (int a = 0; a < dims; a++) {
        char name[BL_NAME_SIZE];
        bl_h5_get_label(h5, bl_h5_item("grid", a).text, "name", name);
        add_axis(&stored, name);
    }
    for (int a = 0; a < grid->dims; a++) add_axis(&wanted, grid->axis[a].name);
    bl_h5_require(h5, strcmp(stored.text, wanted.text) == 0, "it has the axes (%s), not (%s)",
                  stored.text, wanted.text);
}

/* Another machine's exp and log may round the same deck's edges differently. */
static void match_axis(bl_h5 *h5, const char *path, const bl_axis *axis) {
    int64_t count = 0;
    double *edges = bl_h5_get_values(h5, bl_h5_child(path, "edges").text, &count);
    bl_h5_require(h5, count == axis->cells + 1, "it has %lld cells along %s, not %d",
                  (long long)count - 1, axis->name, axis->cells);
    const double slack = 1e-12 * (axis->edges[axis->cells] - axis->edges[0]);
    for (int i = 0; i <= axis->cells && h5->status == BL_OK; i++)
        bl_h5_require(h5, fabs(edges[i] - axis->edges[i]) <= slack + 1e-14 * fabs(edges[i]),
                      "its edge %d along %s is %.15g, not %.15g", i, axis->name, edges[i],
                      axis->edges[i]);
    free(edges);
}

void bl_record_match_grid(bl_h5 *h5, const bl_grid *grid) {
    match_names(h5, grid);
    const int degree = bl_h5_get_int(h5, "grid", "degree", 0, BL_MAX_DEGREE);
    bl_h5_require(h5, degree == grid->basis.n - 1, "it has degree %d, not %d", degree,
                  grid->basis.n - 1);
    for (int a = 0; a < grid->dims; a++) match_axis(h5, bl_h5_item("grid", a).text, &grid->axis[a]);
}

/* Species may have been renamed. One that has changed its place would get another's values. */
void bl_record_match_species(bl_h5 *h5, const bl_deck *deck) {
    if (h5->status != BL_OK || !bl_h5_has(h5, species_name)) return;
    char *names = bl_h5_get_text(h5, species_name);
    char *rest = names;
    const char *name = NULL;
    for (int stored = 0; (name = strsep(&rest, ",")) != NULL; stored++) {
        for (int s = 0; s < deck->n_species; s++)
            bl_h5_require(h5, s == stored || strcmp(deck->species[s].name, name) != 0,
                          "it has '%s' as species %d, not %d", deck->species[s].name, stored, s);
    }
    free(names);
}
