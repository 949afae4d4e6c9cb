/* Mirrors and periodic faces. */
#include "deck/reader.h"

#include <math.h>

/* A mirror copies each node of the angle to its image, so the image must be a node too. */
static bl_status check_mirror(const bl_reader *reader, const bl_setting *given, int angle) {
    const bl_space_axis *range = &reader->deck->space->axis[angle];
    const bl_deck_axis *axis = &reader->deck->axis[angle];
    const double sum = range->lowest + range->highest;
    for (int i = 0; i < axis->cells && axis->edges; i++)
        if (fabs(axis->edges[i] + axis->edges[axis->cells - i] - sum) > 1e-12)
            return BL_REFUSE(given->origin, reader->error,
                             "a mirror reverses %s, so its cells must be symmetric about %s; but "
                             "the edge at %g has no image at %g",
                             range->name, sum == 0 ? "0" : "pi / 2", axis->edges[i],
                             sum - axis->edges[i]);
    return BL_OK;
}

bl_status bl_read_boundaries(const bl_reader *reader, int a) {
    const bl_space_axis *range = &reader->deck->space->axis[a];
    bl_deck_axis *axis = &reader->deck->axis[a];
    const bl_setting *given[2];
    for (int end = 0; end < 2; end++) {
        given[end] = bl_get_face(reader->deck, "boundary", a, end);
        if (given[end]) axis->boundary[end] = (bl_boundary)given[end]->number;
    }
    /* Nothing crosses r = 0, where symmetry is a mirror already. */
    if (axis->boundary[0] == BL_MIRROR && axis->cells && axis->min == range->lowest)
        axis->boundary[0] = BL_INFLOW;
    for (int end = 0; end < 2; end++) {
        if (!given[end]) continue;
        if (axis->boundary[end] == BL_MIRROR)
            BL_TRY(check_mirror(reader, given[end], range->mirrored_angle));
        if (axis->boundary[end] != BL_PERIODIC) continue;
        if (!range->may_be_periodic)
            return BL_REFUSE(given[end]->origin, reader->error,
                             "%s cannot be periodic, since its two faces differ in area; give "
                             "inflow or mirror",
                             range->name);
        if (given[!end] && axis->boundary[!end] != BL_PERIODIC)
            return BL_REFUSE(given[end]->origin, reader->error,
                             "periodic joins both faces, but problem.%s is %s", given[!end]->key,
                             given[!end]->text);
        axis->boundary[!end] = BL_PERIODIC;
    }
    return BL_OK;
}
