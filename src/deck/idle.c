/* Warnings for keys that can have no effect, as far as the deck alone can tell. */
#include "deck/reader.h"

#include <string.h>

/* Why a key is idle, and the key that makes it so. */
typedef struct {
    const char *why, *section, *key;
} cause;

static bool is(const bl_setting *value, const char *key) {
    return strcmp(value->key, key) == 0;
}

static cause idle_at_face(const bl_deck *deck, const bl_setting *v, int a, int end) {
    const bl_space_axis *range = &deck->space->axis[a];
    const bl_deck_axis *axis = &deck->axis[a];
    if (v != bl_get_face(deck, v->formula ? "inflow" : "boundary", a, end)) return (cause){0};
    if (axis->cells && (end ? axis->max == range->highest : axis->min == range->lowest))
        return (cause){"nothing crosses that face", range->name, end ? "max" : "min"};
    if (v->formula && axis->boundary[end] != BL_INFLOW)
        return (cause){.why = "that face is a mirror or periodic"};
    if (range->role == BL_ENERGY_AXIS && !deck->metric && !deck->matter.velocity)
        return (cause){.why = "without gravity or a velocity, nothing moves in energy"};
    return (cause){0};
}

static cause idle_in_problem(const bl_deck *deck, const bl_setting *v) {
    if (is(v, "t_end") && deck->steady && v->number > 0)
        return (cause){"the run is steady", "problem", "mode"};
    if (is(v, "initial") && deck->start)
        return (cause){"problem.start takes its place", "problem", "start"};
    if (is(v, "mean_energy") && bl_space_find(deck->space, BL_ENERGY_AXIS) >= 0)
        return (cause){.why = "there is an energy axis"};
    bool has_moments = false;
    for (int p = 0; p < deck->n_products; p++)
        has_moments |= deck->products[p].kind == BL_ENERGY_MOMENTS;
    if (is(v, "mean_energy") && deck->n_products && !has_moments)
        return (cause){.why = "no product is of kind = energy_moments"};
    const bool at_face = bl_text_starts(v->key, "inflow_") || bl_text_starts(v->key, "boundary_");
    cause found = {0};
    for (int face = 0; at_face && face < 2 * deck->space->dims && !found.why; face++)
        found = idle_at_face(deck, v, face / 2, face % 2);
    return found;
}

static cause idle_in_product(const bl_deck *deck, const bl_setting *v) {
    const bl_deck_product *product = deck->products;
    while (strcmp(product->section, v->section) != 0) product++;
    const int species = bl_space_find(deck->space, BL_SPECIES_AXIS);
    if (is(v, "sample") && !(product->fixed & ~(species < 0 ? 0 : 1U << species)))
        return (cause){.why = "the product fixes no coordinate"};
    if (is(v, "frame") && product->comoving && !deck->matter.velocity)
        return (cause){"the matter is at rest", "matter", "velocity"};
    if (is(v, "curve_label") && !product->curve)
        return (cause){"the product has no curve", product->section, "curve"};
    return (cause){0};
}

static cause idle_in_catalyst(const bl_deck *deck, const bl_setting *v) {
    const bl_deck_catalyst *catalyst = &deck->catalyst;
    const bool for_replay = v->rule->view; /* it is stored with the products */
    if (!catalyst->n_pipelines && !catalyst->live && !for_replay)
        return (cause){"there are no pipelines and no Live", "catalyst", "pipelines"};
    if (bl_text_starts(v->key, "args") && v->number == 0)
        return (cause){"catalyst.pipelines lists no such script", "catalyst", "pipelines"};
    return (cause){0};
}

static cause idle(const bl_deck *deck, const bl_setting *v) {
    const char *section = v->section;
    const bl_deck_matter *matter = &deck->matter;
    if (strcmp(section, "problem") == 0) return idle_in_problem(deck, v);
    if (strcmp(section, "catalyst") == 0) return idle_in_catalyst(deck, v);
    if (bl_text_starts(section, BL_PRODUCT_PREFIX)) return idle_in_product(deck, v);
    if (is(v, "tolerance") && !deck->steady)
        return (cause){"the run is not steady", "problem", "mode"};
    const bool is_end = v->number == (deck->t_end > 0 ? deck->t_end : 1);
    if (deck->steady && (is(v, "cfl") || (is(v, "interval") && !is_end)))
        return (cause){"the run is steady", "problem", "mode"};
    if (is(v, "interval") && strcmp(section, "checkpoint") == 0 && v->number > deck->t_end &&
        deck->t_end > 0)
        return (cause){"it is longer than the run", "problem", "t_end"};
    if (is(v, "equilibrium") && !matter->absorption && !matter->from_host)
        return (cause){"there is no matter.absorption", "matter", "absorption"};
    return (cause){0};
}

/* A deck may serve two uses, between which an override chooses. Its own lines are then no slip. */
static bool is_overridden(const bl_settings *settings, cause found) {
    for (const bl_setting *s = settings->first; s && found.section; s = s->next)
        if (strcmp(s->section, found.section) == 0 && strcmp(s->key, found.key) == 0)
            return !s->line && !s->by_default;
    return false;
}

bl_status bl_find_idle_keys(const bl_reader *reader) {
    bl_deck *deck = reader->deck;
    BL_TRY(BL_ARENA_NEW(reader->arena, deck->warnings, reader->settings->count, reader->error));
    for (const bl_setting *v = reader->settings->first_read; v; v = v->next_read) {
        /* A resolved deck spells out its defaults. */
        if (!v->rule || !v->text || v->by_default ||
            (v->rule->fallback && strcmp(v->text, v->rule->fallback) == 0))
            continue;
        const cause found = idle(deck, v);
        if (!found.why || (v->line && is_overridden(reader->settings, found))) continue;
        const char *warning =
            bl_arena_print(reader->arena, "%s: this has no effect, since %s", v->origin, found.why);
        deck->warnings[deck->n_warnings++] = warning;
    }
    return BL_OK;
}
