#include "solver/strips.h"

#include <string.h>

/* A row in one stage, as if it were whole. */
typedef struct {
    bl_row_update row;
    bl_route_point here;
    double entering[BL_MAX_NODES]; /* from the strip before */
} whole_row;

/* One flow along the lanes gives the strips an order. The flow out through the grid's edge is
 * counted on whole rows. */
static bool can_take(const bl_pass *p, int rows) {
    const bl_operator *op = p->transporter->op;
    const int way = p->route.way[BL_OUTER];
    bl_route_point here = p->stage[0].here;
    const bl_directions first = bl_row_directions(op, BL_LANE, here.cell);
    for (int k = 0; k < rows; k++, bl_route_next(&p->route, &here))
        if (bl_row_directions(op, BL_LANE, here.cell) != first ||
            (bl_row_is_on_side(p->layout, &here, BL_OUTER, way) &&
             p->layout->face[BL_OUTER][way] == BL_INFLOW_FACE))
            return false;
    return first != 0 && first != BL_BOTH_WAYS;
}

/* Every row waits between stages in the same place, which thus stays in cache. */
static void connect(bl_pass *p, int stage, whole_row *whole) {
    bl_pass_stage *at = &p->stage[stage];
    while (p->has_neighbours && !bl_halo_arrived(p->transporter->halo, stage, &at->here)) continue;
    bl_pass_connect(p, stage, 1);
    *whole = (whole_row){at->row, .here = at->here};
    if (stage > 0) whole->row.source = p->transporter->ring;
    if (stage + 1 < p->stages) whole->row.target = p->transporter->ring;
    bl_pass_skip(p, stage, 1);
}

typedef struct {
    bl_operator op;
    bl_index block; /* its first */
    int way;
    bool first, last; /* in the order of the flow */
} strip;

static void advance(bl_pass *p, const strip *s, whole_row *whole, const double *coming) {
    const bl_kernel *kernel = p->transporter->kernel;
    const bl_index nodes = s->block * p->layout->cell_nodes * BL_LANES;
    bl_row_update row = whole->row;
    row.source += nodes;
    row.base += nodes;
    row.target += nodes;
    row.prefetch = coming;
    if (row.directions[BL_OUTER]) {
        bl_flow *flow = &row.flow[BL_OUTER][p->route.way[BL_OUTER]];
        flow->faces += s->block * flow->faces_step;
        flow->out += s->block * p->layout->lines * BL_LANES;
    }
    if (!s->first) row.flow[BL_LANE][s->way].faces = whole->entering;
    double leaving[BL_MAX_NODES] = {0};
    if (!s->last) {
        row.outflow_weight[s->way] = (bl_amount){0};
        kernel->trace(&s->op, BL_LANE, s->way, row.source, leaving);
    }
    p->outflow += kernel->transport(&s->op, &row, p->transporter->record);
    memcpy(whole->entering, leaving, sizeof leaving);
}

void bl_strips_advance(bl_pass *pass, int rows) {
    if (!can_take(pass, rows)) return;
    const bl_state_layout *layout = pass->layout;
    const int stages = pass->stages;
    whole_row whole[BL_MAX_STRIP_ROWS][BL_MAX_STAGES];
    for (int k = 0; k < rows; k++)
        for (int stage = 0; stage < stages; stage++) connect(pass, stage, &whole[k][stage]);

    const int width = bl_route_strip_blocks(layout);
    const int count = (layout->blocks - 1) / width + 1;
    const int way = pass->stage[0].row.directions[BL_LANE] >> BL_HIGH;
    const bl_index block_size = (bl_index)layout->cell_nodes * BL_LANES;
    for (int turn = 0; turn < count; turn++) {
        const int block = (way == BL_HIGH ? turn : count - 1 - turn) * width;
        const strip s = {bl_operator_strip(pass->transporter->op, block, width), block, way,
                         turn == 0, turn + 1 == count};
        const int next = s.last ? block : block + (way == BL_HIGH ? width : -width);
        const bl_index share = bl_layout_face_size(&s.op.layout, BL_OUTER);
        for (int k = 0; k < rows; k++) {
            /* Each stage prefetches its share of the piece of state that comes next. */
            const whole_row *coming = whole[k + 1 < rows ? k + 1 : 0];
            const bl_index start = (k + 1 < rows ? block : next) * block_size;
            for (int stage = 0; stage < stages; stage++) {
                advance(pass, &s, &whole[k][stage], coming->row.base + start + stage * share);
                if (s.last)
                    bl_pass_send(pass, stage, &whole[k][stage].here, pass->transporter->ring);
            }
        }
    }
}
