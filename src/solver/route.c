#include "solver/route.h"

#include <math.h>

/* How many times the rows in use may fill the cache. Each band edge ends a run of rows and costs
 * trips to memory, which is dearer than spilling into the next cache. So a band also keeps a few
 * rows for each stage even when they do not fit. */
static const double CACHE_SHARE = 2;
enum { NARROWEST_BAND = 3 };

/* The shares of the cache for one run of rows or of slabs, and for one strip of one row. */
static const double RUN_SHARE = 0.25, STRIP_SHARE = 0.06;

/* The state behind one message: enough to hide its cost, and little enough to stay in cache. */
static const double SEGMENT_BYTES = 128e3;
enum { FEWEST_SEGMENTS = 4 }; /* so that even a small block has work to do while messages travel */

/* A rank starts a segment in strips only when its upwind neighbour has finished it, so there must
 * be many segments for each rank along the lanes. */
enum { SEGMENTS_FOR_A_RANK = 32 };

static int strip_rows(const bl_state_layout *layout) {
    const int waits = SEGMENTS_FOR_A_RANK * (layout->parts[BL_LANE] - 1);
    return (int)fmin(BL_MAX_STRIP_ROWS, layout->cells[BL_OUTER] / fmax(waits, 1));
}

/* Of a slab, on average over the ranks, so that all agree. */
static double slab_bytes(const bl_state_layout *layout) {
    double bytes = layout->cell_nodes * (double)sizeof(double);
    for (int slot = BL_LANE; slot <= BL_MIDDLE; slot++)
        bytes *= (double)layout->cells[slot] / layout->parts[slot];
    return bytes;
}

int bl_route_strip_blocks(const bl_state_layout *layout) {
    const double bytes = STRIP_SHARE * layout->cache_bytes;
    if (layout->axis[BL_MIDDLE] >= 0 || layout->cuts[BL_OUTER] > 0 || strip_rows(layout) < 2 ||
        slab_bytes(layout) < 2 * bytes)
        return 0;
    const double blocks = layout->blocks * bytes / ((double)layout->row_size * sizeof(double));
    return (int)ceil(layout->blocks / ceil(layout->blocks / blocks));
}

int bl_route_segment_slabs(const bl_state_layout *layout) {
    if (bl_route_strip_blocks(layout) > 0) return strip_rows(layout);
    const int most = layout->count[BL_OUTER] / FEWEST_SEGMENTS;
    return (int)fmax(1, fmin(ceil(SEGMENT_BYTES / slab_bytes(layout)), most));
}

int bl_route_cached_slabs(const bl_state_layout *layout) {
    const double slabs = RUN_SHARE * layout->cache_bytes / slab_bytes(layout);
    return (int)fmax(1, fmin(slabs, layout->count[BL_OUTER]));
}

static bool split_across_slabs(const bl_state_layout *layout) {
    return layout->cuts[BL_LANE] > 0 || layout->cuts[BL_MIDDLE] > 0;
}

/* From the grid and the partition alone, so that neighbours agree. Ranks that share every slab must
 * take them in step, so they have one band; and a slab must be whole before it collides. */
static int count_bands(const bl_state_layout *layout, int stages) {
    if (split_across_slabs(layout) || layout->slabs_collide ||
        layout->cells[BL_OUTER] / layout->parts[BL_OUTER] < 2 * stages)
        return 1;
    const double slabs_in_use = 2 * stages + 1;
    const double rows = CACHE_SHARE * layout->cache_bytes /
                        (slabs_in_use * (double)layout->row_size * sizeof(double));
    return (int)fmax(1, round(layout->count[BL_MIDDLE] / fmax(rows, NARROWEST_BAND * stages)));
}

/* A longer run has less overhead for each row, and holds more rows in cache. With neighbours along
 * the lanes, each row has messages of its own. */
static int longest_run(const bl_state_layout *layout, int band) {
    const double rows =
        RUN_SHARE * layout->cache_bytes / ((double)layout->row_size * sizeof(double));
    const int in_line = bl_layout_run_slot(layout) == BL_MIDDLE ? band : layout->count[BL_OUTER];
    return layout->cuts[BL_LANE] > 0 ? 1 : (int)fmax(1, fmin(rows, in_line));
}

/* With neighbours, a stage may need the one before to be a whole message further on. Any less lead
 * than that would deadlock, and one message more lets the first stage work while the others wait.
 */
static bl_route route_against(const bl_state_layout *layout, bool middle, bool outer) {
    const int stages = layout->pass_stages;
    const int bands = count_bands(layout, stages);
    const int overhang = middle ? stages - 1 : 0;
    bl_route route = {layout, .skew = middle};
    route.band = (layout->count[BL_MIDDLE] + overhang - 1) / bands + 1;
    route.positions = (bl_index)bands * route.band * layout->count[BL_OUTER];
    route.lag = outer ? route.band : 0;
    route.run = longest_run(layout, route.band);
    route.lead = (stages - 1) * route.lag + route.run;
    if (split_across_slabs(layout))
        route.lead += (bl_index)stages * bl_route_segment_slabs(layout) * route.band;
    else if (layout->cuts[BL_OUTER] > 0)
        route.lead += route.band;
    if (route.lead > route.positions) route.lead = route.positions;
    route.ring_size = route.lead + overhang;
    /* So that the ring buffer wraps between bands. */
    if (route.run == route.band)
        route.ring_size = ((route.ring_size - 1) / route.band + 1) * route.band;
    return route;
}

bl_route bl_route_at_worst(const bl_state_layout *layout) {
    return route_against(layout, layout->axis[BL_MIDDLE] >= 0, true);
}

/* Of the flow along the middle or the outer slot, over the whole sheet on all ranks. */
static bl_directions sheet_directions(const bl_operator *op, int slot, int sheet) {
    const bl_flux_tables *flux = &op->flux[slot];
    const bl_directions ways = bl_directions_times(flux->lane_directions, flux->across_directions);
    return bl_directions_times(ways, flux->directions[BL_BATCH][sheet]);
}

bl_route bl_route_of(const bl_operator *op, int sheet) {
    const bl_directions middle = sheet_directions(op, BL_MIDDLE, sheet);
    const bl_directions outer = sheet_directions(op, BL_OUTER, sheet);
    const int middle_way = middle == 1 << BL_LOW ? BL_LOW : BL_HIGH;
    /* Neighbours along the outer slot go opposite ways, so that they reach their shared face at the
     * same time, and neither waits for the other's whole pass. */
    const int outer_way =
        (outer == 1 << BL_LOW ? BL_LOW : BL_HIGH) ^ op->layout.place[BL_OUTER] % 2;
    bl_route route = route_against(&op->layout, middle >> !middle_way & 1, outer >> !outer_way & 1);
    route.sheet = sheet;
    route.way[BL_MIDDLE] = middle_way;
    route.way[BL_OUTER] = outer_way;
    return route;
}

bl_route_point bl_route_start(const bl_route *route, int stage) {
    const int shift = stage * route->skew;
    bl_route_point here = {.position = -1,
                           .ring_index = route->ring_size - shift - 1,
                           .in_band = -1,
                           .passed[BL_MIDDLE] = -shift - 1,
                           .cell[BL_BATCH] = route->sheet};
    bl_route_next(route, &here);
    return here;
}
