/* The [units] and [matter] sections. */
#include "deck/reader.h"

#include <math.h>

/* `factors` are in the order of the key's words. */
static void read_unit(const bl_reader *reader, const char *key, const double *factors,
                      const char **name, double *factor) {
    const bl_setting *value = bl_get(reader->deck, "units", key);
    *name = value ? value->text : NULL;
    *factor = value ? factors[(int)value->number] : 0;
}

bl_status bl_read_units(const bl_reader *reader) {
    static const double centimetres[] = {1, 1e2, 1e5};
    static const double seconds[] = {1, 1e-3, 1e-6};
    static const double ergs[] = {1.602176634e-12, 1.602176634e-9, 1.602176634e-6, 1};
    const double c = 2.99792458e10;
    bl_units *units = &reader->deck->units;
    BL_TRY(bl_read_section(reader, BL_SECTION_UNITS, "units", NULL));
    read_unit(reader, "length", centimetres, &units->length, &units->centimetres);
    read_unit(reader, "time", seconds, &units->time, &units->seconds);
    read_unit(reader, "energy", ergs, &units->energy, &units->ergs);
    if (units->time && !units->length)
        return BL_REFUSE(bl_deck_origin(reader->deck, "units", "time"), reader->error,
                         "a unit of time needs units.length too, to fix the speed of light");
    units->light_speed = units->time ? c * units->seconds / units->centimetres : 1;
    return BL_OK;
}

bl_status bl_read_matter(const bl_reader *reader) {
    const bl_deck *deck = reader->deck;
    const bl_space *space = deck->space;
    bl_deck_matter *matter = &reader->deck->matter;
    BL_TRY(bl_read_section(reader, BL_SECTION_MATTER, "matter", matter));
    unsigned allowed = BL_USES_TIME;
    for (int a = 0; a < space->dims; a++)
        if (space->axis[a].role != BL_ANGLE_AXIS) allowed |= 1U << a;
    const bl_formula *const coefficients[] = {matter->absorption, matter->equilibrium,
                                              matter->scattering, matter->source};
    for (size_t i = 0; i < sizeof coefficients / sizeof(void *); i++)
        if (coefficients[i]) BL_TRY(bl_check_uses(coefficients[i], allowed));
    const bl_formula *source = matter->source;
    if (source && (source->uses || source->value != 0) && isfinite(deck->scheme.f_max))
        return BL_REFUSE(source->origin, reader->error,
                         "a source can raise f without bound, so it needs scheme.f_max = none; for "
                         "fermions, give absorption and equilibrium");
    if (!matter->velocity) return BL_OK;
    if (!space->takes_velocity)
        return BL_REFUSE(matter->velocity->origin, reader->error, "geometry = %s takes no velocity",
                         space->name);
    if (bl_space_find(space, BL_ENERGY_AXIS) < 0)
        return BL_REFUSE(matter->velocity->origin, reader->error,
                         "a velocity shifts energies, so it needs an [energy] section");
    return bl_check_uses(matter->velocity, 1U);
}
