/* With u and v the values that the first and the second half see on the shared faces, and with t0
 * and t1 what each would have there if it saw nothing on them,
 *
 *     v = R0 u + t0      u = R1 v + t1      so      (1 - R1 R0) u = R1 t0 + t1. */
#include "steady/boxes.h"
#include "steady/dense.h"

#include <string.h>

/* A half's response, split between the shared faces and the outer ones. */
typedef struct {
    const bl_box *box;
    int outer;
    double *shared_to_shared, *outer_to_shared, *shared_to_outer;
} half;

typedef struct {
    int shared;
    half half[2];
    double *factors;
    int *pivots;
} joint;

static joint joint_of(const bl_box *box, int group) {
    const size_t shared = (size_t)box->shared;
    joint j = {.shared = box->shared, .pivots = box->pivots + (size_t)group * shared};
    double *next = box->blocks + (size_t)group * box->blocks_size;
    for (int h = 0; h < 2; h++) {
        const size_t outer = (size_t)box->half[h]->size - shared;
        j.half[h] = (half){box->half[h], (int)outer, next, next + shared * shared,
                           next + shared * (shared + outer)};
        next += shared * (shared + 2 * outer);
    }
    j.factors = next;
    return j;
}

/* Replaces each column of t0 by v, and of t1 by u. */
static void solve_shared(const joint *j, int columns, double *t0, double *t1) {
    bl_dense_multiply(j->shared, j->shared, columns, 1, j->half[1].shared_to_shared, t0, 1, t1);
    bl_dense_solve(j->shared, j->factors, j->pivots, columns, t1);
    bl_dense_multiply(j->shared, j->shared, columns, 1, j->half[0].shared_to_shared, t1, 1, t0);
}

static void extract(const double *matrix, int size, const int *rows, int row_count,
                    const int *columns, int column_count, double *block) {
    for (int c = 0; c < column_count; c++)
        for (int r = 0; r < row_count; r++) *block++ = matrix[(size_t)columns[c] * size + rows[r]];
}

static bool join(const bl_box *box, int group, double *const halves[2], double *response,
                 double *work) {
    const joint j = joint_of(box, group);
    const size_t s = (size_t)j.shared;
    const size_t size = (size_t)box->size;
    double *t[2] = {work, work + s * size}; /* a column for each of the box's values */
    double *outer = work + 2 * s * size;
    memset(work, 0, 2 * s * size * sizeof *work);
    for (int h = 0; h < 2; h++) {
        const half *p = &j.half[h];
        const int *order = p->box->order;
        const int n = p->box->size;
        extract(halves[h], n, order, j.shared, order, j.shared, p->shared_to_shared);
        extract(halves[h], n, order, j.shared, order + s, p->outer, p->outer_to_shared);
        extract(halves[h], n, order + s, p->outer, order, j.shared, p->shared_to_outer);
        for (int c = 0; c < p->outer; c++)
            memcpy(t[h] + (size_t)p->box->in_parent[s + c] * s, p->outer_to_shared + c * s,
                   s * sizeof *work);
    }
    bl_dense_multiply(j.shared, j.shared, j.shared, -1, j.half[1].shared_to_shared,
                      j.half[0].shared_to_shared, 0, j.factors);
    for (size_t k = 0; k < s; k++) j.factors[k * s + k] += 1;
    const bool regular = bl_dense_factorise(j.shared, j.factors, j.pivots);
    solve_shared(&j, box->size, t[0], t[1]);
    for (int h = 0; h < 2; h++) {
        const half *p = &j.half[h];
        const int *own = p->box->order + s;
        const int *target = p->box->in_parent + s;
        bl_dense_multiply(p->outer, j.shared, box->size, 1, p->shared_to_outer, t[!h], 0, outer);
        for (size_t c = 0; c < size; c++)
            for (int r = 0; r < p->outer; r++)
                response[c * size + target[r]] = outer[c * p->outer + r];
        for (int c = 0; c < p->outer; c++)
            for (int r = 0; r < p->outer; r++)
                response[target[c] * size + target[r]] +=
                    halves[h][(size_t)own[c] * p->box->size + own[r]];
    }
    return regular;
}

/* Lists a cell's open values by their numbers among those of all four faces. */
static void list_open(const bl_dissection *d, const bl_box *cell, int open[]) {
    for (int side = 0; side < 4; side++)
        for (int v = 0; v < d->shape.face_size && bl_side_is_open(&d->shape, &cell->extent, side);
             v++)
            *open++ = side * d->shape.face_size + v;
}

enum { MOST_OPEN = 4 * BL_MAX_FACE_SIZE };

typedef struct {
    const bl_dissection *dissection;
    bl_cell_response *respond;
    void *context;
    int group;
    bool regular;
} factorisation;

static void find_response(factorisation *f, const bl_box *box, double *response, double *work) {
    const bl_dissection *d = f->dissection;
    if (box->rank != d->shape.rank)
        MPI_Recv(response, box->size * box->size, MPI_DOUBLE, box->rank, 2, d->comm,
                 MPI_STATUS_IGNORE);
    else if (!box->half[0]) {
        int open[MOST_OPEN] = {0};
        list_open(d, box, open);
        f->regular &= f->respond(f->context, f->group, box->extent.first, work);
        extract(work, 4 * d->shape.face_size, open, box->size, open, box->size, response);
    } else {
        double *halves[2];
        for (int h = 0; h < 2; h++) {
            halves[h] = work;
            work += (size_t)box->half[h]->size * (size_t)box->half[h]->size;
        }
        for (int h = 0; h < 2; h++) find_response(f, box->half[h], halves[h], work);
        f->regular &= join(box, f->group, halves, response, work);
    }
}

bool bl_dissection_factorise(bl_dissection *d, bl_cell_response *respond, void *context) {
    factorisation f = {d, respond, context, .regular = true};
    const int entries = d->root->size * d->root->size;
    for (f.group = 0; f.group < d->shape.groups; f.group++) {
        find_response(&f, d->root, d->work, d->work + entries);
        if (d->parent >= 0) MPI_Send(d->work, entries, MPI_DOUBLE, d->parent, 2, d->comm);
    }
    return f.regular;
}

static double *values_of(const bl_box *box, int group) {
    return box->values + (size_t)group * (size_t)box->size;
}

static void copy_cell(const bl_dissection *d, const bl_box *cell, double *faces, bool to_faces) {
    const size_t all = 4 * (size_t)d->shape.face_size;
    int open[MOST_OPEN] = {0};
    list_open(d, cell, open);
    for (int g = 0; g < d->shape.groups; g++) {
        const size_t row = (size_t)g * d->count + cell->extent.first[0] - d->first;
        double *own = faces + (row * d->shape.cells[1] + cell->extent.first[1]) * all;
        double *values = values_of(cell, g);
        if (to_faces) memset(own, 0, all * sizeof *own);
        for (int v = 0; v < cell->size; v++)
            if (to_faces)
                own[open[v]] = values[v];
            else
                values[v] = own[open[v]];
    }
}

/* Finds what a box has on its faces if it sees nothing on them, from the same for its halves. */
static void combine(const bl_box *box, int group, double *work) {
    const joint j = joint_of(box, group);
    double *t[2] = {work, work + j.shared};
    double *outer = work + 2 * j.shared;
    for (int h = 0; h < 2; h++)
        for (int k = 0; k < j.shared; k++)
            t[h][k] = values_of(box->half[h], group)[box->half[h]->order[k]];
    solve_shared(&j, 1, t[0], t[1]);
    for (int h = 0; h < 2; h++) {
        const half *p = &j.half[h];
        bl_dense_multiply(p->outer, j.shared, 1, 1, p->shared_to_outer, t[!h], 0, outer);
        for (int k = j.shared; k < p->box->size; k++)
            values_of(box, group)[p->box->in_parent[k]] =
                values_of(p->box, group)[p->box->order[k]] + outer[k - j.shared];
    }
}

/* Finds what each half sees, from what the box sees. */
static void separate(const bl_box *box, int group, double *work) {
    const joint j = joint_of(box, group);
    double *t[2] = {work, work + j.shared};
    double *outer = work + 2 * j.shared;
    for (int h = 0; h < 2; h++) {
        const half *p = &j.half[h];
        double *values = values_of(p->box, group);
        for (int k = 0; k < j.shared; k++) t[h][k] = values[p->box->order[k]];
        for (int k = j.shared; k < p->box->size; k++)
            values[p->box->order[k]] = outer[k - j.shared] =
                values_of(box, group)[p->box->in_parent[k]];
        bl_dense_multiply(j.shared, p->outer, 1, 1, p->outer_to_shared, outer, 1, t[h]);
    }
    solve_shared(&j, 1, t[0], t[1]);
    for (int h = 0; h < 2; h++)
        for (int k = 0; k < j.shared; k++)
            values_of(box->half[h], group)[box->half[h]->order[k]] = t[!h][k];
}

static void send(const bl_dissection *d, const bl_box *box, int rank) {
    MPI_Send(box->values, d->shape.groups * box->size, MPI_DOUBLE, rank, 3, d->comm);
}

static void receive(const bl_dissection *d, const bl_box *box, int rank) {
    MPI_Recv(box->values, d->shape.groups * box->size, MPI_DOUBLE, rank, 3, d->comm,
             MPI_STATUS_IGNORE);
}

static void ascend(const bl_dissection *d, const bl_box *box, double *faces) {
    if (box->rank != d->shape.rank)
        receive(d, box, box->rank);
    else if (!box->half[0])
        copy_cell(d, box, faces, false);
    else {
        for (int h = 0; h < 2; h++) ascend(d, box->half[h], faces);
        for (int g = 0; g < d->shape.groups; g++)
            if (!d->skipped[g]) combine(box, g, d->work);
    }
}

/* The second half comes first, since another rank may be waiting for it. */
static void descend(const bl_dissection *d, const bl_box *box, double *faces) {
    if (box->rank != d->shape.rank)
        send(d, box, box->rank);
    else if (!box->half[0])
        copy_cell(d, box, faces, true);
    else {
        for (int g = 0; g < d->shape.groups; g++)
            if (!d->skipped[g]) separate(box, g, d->work);
        for (int h = 1; h >= 0; h--) descend(d, box->half[h], faces);
    }
}

void bl_dissection_solve(bl_dissection *d, const bool skipped[], double *faces) {
    d->skipped = skipped;
    ascend(d, d->root, faces);
    if (d->parent >= 0) {
        send(d, d->root, d->parent);
        receive(d, d->root, d->parent);
    }
    descend(d, d->root, faces);
}
