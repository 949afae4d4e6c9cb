#include "solver/route.h"

#include <math.h>

/* The state behind one message: enough to hide its cost, and little enough to stay in cache. */
static const double SEGMENT_BYTES = 128e3;
enum { FEWEST_SEGMENTS = 4 }; /* so that even a small block has work to do while messages travel */

int bl_route_segment_slabs(const bl_layout *layout) {
    double slab_bytes = layout->cell_nodes * (double)sizeof(double);
    for (int slot = BL_LANE; slot <= BL_MIDDLE; slot++)
        slab_bytes *= (double)layout->cells[slot] / layout->parts[slot];
    const int most = layout->count[BL_OUTER] / FEWEST_SEGMENTS;
    return (int)fmax(1, fmin(ceil(SEGMENT_BYTES / slab_bytes), most));
}

/* With neighbours, a stage may need the one before to be a whole message further on. Any less room
 * than that would deadlock, and one message more lets the first stage work while the others wait.
 */
static bl_index window_of(const bl_layout *layout, bl_index lag) {
    const bl_index stages = bl_runge_kutta_of_degree(layout->nodes[BL_LANE] - 1)->stages;
    const bl_index slab = layout->count[BL_MIDDLE];
    bl_index window = (stages - 1) * lag + 1;
    if (layout->parts[BL_LANE] > 1 || layout->parts[BL_MIDDLE] > 1)
        window += stages * bl_route_segment_slabs(layout) * slab;
    else if (layout->parts[BL_OUTER] > 1)
        window += slab;
    return window < bl_layout_sheet_rows(layout) ? window : bl_layout_sheet_rows(layout);
}

bl_index bl_route_largest_window(const bl_layout *layout) {
    return window_of(layout, layout->count[BL_MIDDLE]);
}

/* Of the flow along the middle or the outer slot, over the whole sheet on all ranks. */
static bl_directions sheet_directions(const bl_operator *op, int slot, int sheet) {
    const bl_layout *layout = &op->layout;
    const bl_flux_tables *flux = &op->flux[slot];
    const int across = slot == BL_MIDDLE ? BL_OUTER : BL_MIDDLE;
    bl_directions ways = flux->lane_directions;
    if (flux->directions[across])
        ways = bl_directions_times(ways, bl_factor_directions(layout->domain, layout->axis[slot],
                                                              layout->axis[across], 0,
                                                              layout->cells[across]));
    if (flux->directions[BL_PASSIVE])
        ways = bl_directions_times(ways, flux->directions[BL_PASSIVE][sheet]);
    return ways;
}

bl_route bl_route_of(const bl_operator *op, int sheet) {
    const bl_layout *layout = &op->layout;
    bl_route route = {layout, sheet, .rows = bl_layout_sheet_rows(layout)};
    for (int slot = BL_MIDDLE; slot <= BL_OUTER; slot++) {
        const bl_directions ways = sheet_directions(op, slot, sheet);
        route.way[slot] = ways == 1 << BL_LOW ? BL_LOW : BL_HIGH;
        /* Neighbours along the outer slot go opposite ways, so that they reach their shared face at
         * the same time, and neither waits for the other's whole sweep. */
        if (slot == BL_OUTER && layout->place[slot] % 2) route.way[slot] = !route.way[slot];
        if (ways >> !route.way[slot] & 1)
            route.lag = slot == BL_OUTER ? layout->count[BL_MIDDLE] : 1;
    }
    route.window = window_of(layout, route.lag);
    return route;
}

bl_stop bl_route_start(const bl_route *route) {
    bl_stop stop = {
        .done = -1, .seat = -1, .cell[BL_PASSIVE] = route->sheet, .turn[BL_MIDDLE] = -1};
    bl_route_next(route, &stop);
    return stop;
}
