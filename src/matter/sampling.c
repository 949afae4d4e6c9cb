#include "matter/sampling.h"

#include "base/memory.h"
#include "deck/arena.h"
#include "deck/evaluator.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

typedef struct {
    bl_datum datum;
    int values, excuse;            /* their numbers in the evaluator */
    int dims, along[BL_MAX_AXES];  /* the lattice's axes along which it varies */
    bl_index *offset[BL_MAX_AXES]; /* of each of the lattice's points along those */
} target;

/* The lattice leaves out each node of an axis at which nothing at all is wanted. */
struct bl_sampling {
    bl_arena arena;
    bl_lattice lattice;
    int *node[BL_MAX_AXES]; /* each point's, counted from the box's first */
    bool *wanted;           /* over the box's deciding axes; NULL if the whole lattice is */
    bl_index wanted_stride[BL_MAX_AXES];
    bl_evaluator *evaluator; /* NULL if nothing is wanted */
    int count;
    target target[BL_MAX_SAMPLED];
};

/* Fills `wanted`, and marks in `used` the nodes of each deciding axis at which anything is. */
static bl_status decide(bl_sampling *s, const bl_node_box *box, bool *used[], bl_index *n_wanted,
                        bl_error *error) {
    const bl_lattice *l = &s->lattice;
    bl_index size = 1;
    for (int d = 0; d < l->dims; d++) {
        if (!(box->deciding >> l->along[d].axis & 1U)) continue;
        s->wanted_stride[d] = size;
        size *= l->along[d].count;
        BL_TRY(BL_ARENA_NEW(&s->arena, used[d], l->along[d].count, error));
    }
    BL_TRY(BL_ARENA_NEW(&s->arena, s->wanted, size, error));
    bl_index node[BL_MAX_AXES];
    for (int a = 0; a < BL_MAX_AXES; a++) node[a] = box->first[a];
    for (bl_index p = 0; p < size; p++) {
        for (int d = 0; d < l->dims; d++)
            if (used[d])
                node[l->along[d].axis] =
                    box->first[l->along[d].axis] + p / s->wanted_stride[d] % l->along[d].count;
        if (box->is_wanted && !box->is_wanted(box->context, node)) continue;
        s->wanted[p] = true;
        ++*n_wanted;
        for (int d = 0; d < l->dims; d++)
            if (used[d]) used[d][node[l->along[d].axis] - box->first[l->along[d].axis]] = true;
    }
    return BL_OK;
}

static bl_status lay_lattice(bl_sampling *s, const bl_node_box *box, unsigned axes, bool *any,
                             bl_error *error) {
    bl_lattice *l = &s->lattice;
    for (int k = 0; k < box->grid->dims; k++) {
        const int a = box->order[k];
        l->x[a] = box->x[a];
        if (!(axes >> a & 1U)) continue;
        l->along[l->dims].axis = a;
        l->along[l->dims++].count = (int)box->count[a];
    }
    bool *used[BL_MAX_AXES] = {0};
    bl_index n_wanted = 0;
    bl_index n_left = 1;
    BL_TRY(decide(s, box, used, &n_wanted, error));
    for (int d = 0; d < l->dims; d++) {
        const int a = l->along[d].axis;
        double *x = NULL;
        BL_TRY(BL_ARENA_NEW(&s->arena, x, box->count[a], error));
        BL_TRY(BL_ARENA_NEW(&s->arena, s->node[d], box->count[a], error));
        int count = 0;
        for (int i = 0; i < box->count[a]; i++) {
            if (used[d] && !used[d][i]) continue;
            s->node[d][count] = i;
            x[count++] = box->grid->axis[a].nodes[box->first[a] + i];
        }
        l->along[d].x = x;
        l->along[d].count = count;
        if (used[d]) n_left *= count;
    }
    if (n_left == n_wanted) s->wanted = NULL;
    *any = n_wanted > 0;
    return BL_OK;
}

static bl_status place(bl_sampling *s, target *to, const bl_placing *placing, bl_error *error) {
    for (int d = 0; d < s->lattice.dims; d++) {
        const int a = s->lattice.along[d].axis;
        if (!(to->datum.varies >> a & 1U)) continue;
        BL_TRY(BL_ARENA_NEW(&s->arena, to->offset[to->dims], s->lattice.along[d].count, error));
        for (int i = 0; i < s->lattice.along[d].count; i++)
            to->offset[to->dims][i] = placing->offset(placing->storage, a, s->node[d][i]);
        to->along[to->dims++] = d;
    }
    return BL_OK;
}

static bl_status construct(bl_sampling *s, const bl_node_box *box, const bl_datum data[],
                           const bl_placing placings[], double keep_bytes, bl_error *error) {
    unsigned axes = 0;
    for (int k = 0; k < s->count; k++) axes |= data[k].formula ? data[k].varies : 0;
    bool any = false;
    BL_TRY(lay_lattice(s, box, axes, &any, error));
    bl_wanted_values wanted[2 * BL_MAX_SAMPLED];
    int n = 0;
    for (int k = 0; k < s->count; k++) {
        if (!data[k].formula) continue;
        assert(!(box->deciding & ~data[k].varies));
        s->target[k] = (target){data[k], .values = n, .excuse = n + 1};
        wanted[n++] = (bl_wanted_values){data[k].formula, data[k].varies};
        if (data[k].excuse) wanted[n++] = (bl_wanted_values){data[k].excuse, data[k].varies};
        BL_TRY(place(s, &s->target[k], &placings[k], error));
    }
    return any ? bl_evaluator_new(&s->lattice, wanted, n, keep_bytes, &s->evaluator, error) : BL_OK;
}

bl_status bl_sampling_new(const bl_node_box *box, int count, const bl_datum data[],
                          const bl_placing placings[], double keep_bytes, bl_sampling **sampling,
                          bl_error *error) {
    assert(count <= BL_MAX_SAMPLED);
    BL_TRY(BL_NEW(*sampling, 1, error));
    (*sampling)->count = count;
    const bl_status status = construct(*sampling, box, data, placings, keep_bytes, error);
    if (status != BL_OK) {
        bl_sampling_release(*sampling);
        *sampling = NULL;
    }
    return status;
}

void bl_sampling_release(bl_sampling *sampling) {
    if (!sampling) return;
    bl_evaluator_release(sampling->evaluator);
    bl_arena_clear(&sampling->arena);
    free(sampling);
}

/* The storing of one datum on one tile. */
typedef struct {
    bl_sampling *sampling;
    const target *to;
    const bl_tile *tile;
    const double *found;
    int done;       /* of those */
    bool plain;     /* all are wanted, and acceptable as they are */
    double *values; /* or NULL */
    double largest;
} storing;

static bool store_point(storing *s, bl_index offset) {
    const bl_datum *datum = &s->to->datum;
    double value = s->found[s->done];
    if (!bl_range_admits(&datum->range, &value)) {
        if (!datum->excuse ||
            bl_evaluator_values(s->sampling->evaluator, s->to->excuse)[s->done] != 0)
            return false;
        value = datum->stand_in;
    }
    if (fabs(value) > s->largest) s->largest = fabs(value);
    if (s->values) s->values[offset] = value;
    return true;
}

/* Over the datum's axes up to number `level`. `decision` is the place in `wanted` so far. */
static bool store(storing *s, int level, bl_index offset, bl_index decision) {
    const int d = s->to->along[level];
    const int count = s->tile->count[d];
    const bl_index *offsets = s->to->offset[level] + s->tile->first[d];
    if (level == 0 && s->plain) {
        const double *found = s->found + s->done;
        double *values = s->values + offset;
        for (int i = 0; i < count; i++) values[offsets[i]] = found[i];
        s->done += count;
        return true;
    }
    const bool *wanted = s->sampling->wanted;
    const int *node = s->sampling->node[d] + s->tile->first[d];
    for (int i = 0; i < count; i++) {
        const bl_index at = decision + node[i] * s->sampling->wanted_stride[d];
        if (level > 0) {
            if (!store(s, level - 1, offset + offsets[i], at)) return false;
            continue;
        }
        if ((!wanted || wanted[at]) && !store_point(s, offset + offsets[i])) return false;
        s->done++;
    }
    return true;
}

static bool take_tile(bl_sampling *sampling, const target *to, const bl_tile *tile, double *values,
                      double *largest) {
    int points = 1;
    for (int d = 0; d < sampling->lattice.dims; d++) {
        if (to->datum.varies >> sampling->lattice.along[d].axis & 1U)
            points *= tile->count[d];
        else if (tile->first[d] > 0)
            return true; /* an earlier tile had the same values */
    }
    storing s = {sampling,
                 to,
                 tile,
                 bl_evaluator_values(sampling->evaluator, to->values),
                 .values = values,
                 .largest = *largest};
    s.plain = !sampling->wanted && bl_range_holds(&to->datum.range, points, s.found, &s.largest);
    if (!s.plain || values)
        if (!(to->dims ? store(&s, to->dims - 1, 0, 0) : store_point(&s, 0))) return false;
    *largest = s.largest;
    return true;
}

bool bl_sampling_take(bl_sampling *sampling, unsigned which, double t, double *const values[],
                      double largest[]) {
    bl_evaluator *e = sampling->evaluator;
    for (const bl_tile *tile = e ? bl_evaluator_start(e, t) : NULL; tile;
         tile = bl_evaluator_next(e))
        for (int k = 0; k < sampling->count; k++) {
            if (!(which >> k & 1U)) continue;
            assert(sampling->target[k].datum.formula);
            if (!take_tile(sampling, &sampling->target[k], tile, values[k], &largest[k]))
                return false;
        }
    return true;
}
