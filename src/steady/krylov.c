#include "steady/krylov.h"

#include "base/collective.h"
#include "base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A group starts afresh if this little of a new direction is independent of the old ones; or if its
 * last residual is this many times the best one, which must then be round-off. Both are squares. */
static const double DEPENDENT = 1e-16, DRIFTED = 1e8;

double bl_krylov_budget(const bl_mesh *mesh) {
    return 4.0 * sizeof(double) * mesh->groups * mesh->polar.count * (double)mesh->layer_size +
           32e6;
}

static bl_index length(const bl_krylov *k) {
    return k->system->mesh.groups * k->system->size;
}

static bl_status allocate(bl_krylov *k, bl_error *error) {
    BL_TRY(BL_NEW(k->unknowns, length(k), error));
    BL_TRY(BL_NEW(k->residual, length(k), error));
    BL_TRY(BL_NEW(k->products, k->system->mesh.groups * (k->room + 4), error));
    k->bytes = (size_t)(2 * length(k) * k->room + 1) * sizeof(double);
    k->directions = bl_alloc_pages(k->bytes, "the Krylov vectors", error);
    return k->directions ? BL_OK : BL_FAILED;
}

bl_status bl_krylov_new(const bl_system *system, bl_krylov *k, bl_error *error) {
    *k = (bl_krylov){.system = system};
    const double room = bl_krylov_budget(&system->mesh) / (2.0 * sizeof(double) * (length(k) + 1));
    k->room = (int)fmin(fmax(room, BL_KRYLOV_LEAST), BL_KRYLOV_MOST);
    MPI_Allreduce(MPI_IN_PLACE, &k->room, 1, MPI_INT, MPI_MIN, system->team);
    return bl_agree(system->comm, allocate(k, error), error);
}

void bl_krylov_release(bl_krylov *k) {
    free(k->unknowns);
    free(k->residual);
    free(k->products);
    bl_release_pages(k->directions, k->bytes);
}

static double *direction(const bl_krylov *k, int number, int part, int group) {
    return k->directions + (2 * number + part) * length(k) + group * k->system->size;
}

static double dot(bl_index size, const double *a, const double *b) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (bl_index i = 0; i < size; i++) sum += a[i] * b[i];
    return sum;
}

static void add(bl_index size, double scale, const double *restrict from, double *restrict to) {
    for (bl_index i = 0; i < size; i++) to[i] += scale * from[i];
}

static void sum_products(const bl_krylov *k, int for_each_group) {
    for (int p = 0; p < k->system->mesh.groups * for_each_group; p++)
        if (k->system->resting[p / for_each_group]) k->products[p] = 0;
    MPI_Allreduce(MPI_IN_PLACE, k->products, k->system->mesh.groups * for_each_group, MPI_DOUBLE,
                  MPI_SUM, k->system->team);
}

/* One round of classical Gram-Schmidt. */
static void orthogonalise(bl_krylov *k, int newest, int held) {
    const bl_index size = k->system->size;
    for (BL_EACH_AWAKE(g, k->system))
        for (int d = 0; d < held; d++)
            k->products[g * held + d] =
                d == newest ? 0 : dot(size, direction(k, d, 1, g), direction(k, newest, 1, g));
    sum_products(k, held);
    for (BL_EACH_AWAKE(g, k->system))
        for (int d = 0; d < held; d++)
            for (int part = 0; part < 2 && d != newest; part++)
                add(size, -k->products[g * held + d], direction(k, d, part, g),
                    direction(k, newest, part, g));
}

static void start_afresh(bl_krylov *k, int group, int held) {
    const bl_system *s = k->system;
    const size_t bytes = (size_t)s->size * sizeof(double);
    memcpy(k->unknowns + group * s->size, s->unknowns + group * s->size, bytes);
    memcpy(k->residual + group * s->size, s->residual + group * s->size, bytes);
    for (int d = 0; d < 2 * held; d++) memset(direction(k, d / 2, d % 2, group), 0, bytes);
}

static void minimise(bl_krylov *k, int newest, int held) {
    const bl_system *s = k->system;
    enum { NORM, OVERLAP, LAST, BEST, PRODUCTS };
    for (BL_EACH_AWAKE(g, s)) {
        const double *change = direction(k, newest, 1, g);
        const double *last = s->residual + g * s->size;
        const double *best = k->residual + g * s->size;
        double *products = k->products + g * PRODUCTS;
        products[NORM] = dot(s->size, change, change);
        products[OVERLAP] = dot(s->size, change, best);
        products[LAST] = dot(s->size, last, last);
        products[BEST] = dot(s->size, best, best);
    }
    sum_products(k, PRODUCTS);
    for (BL_EACH_AWAKE(g, s)) {
        const double *products = k->products + g * PRODUCTS;
        if (!(products[NORM] > DEPENDENT * (products[LAST] + products[BEST]) &&
              products[LAST] < DRIFTED * products[BEST] && isnormal(products[NORM]))) {
            start_afresh(k, g, held);
            continue;
        }
        const double scale = 1 / sqrt(products[NORM]);
        for (int part = 0; part < 2; part++) {
            double *change = direction(k, newest, part, g);
            for (bl_index i = 0; i < s->size; i++) change[i] *= scale;
            add(s->size, -products[OVERLAP] * scale, change,
                (part ? k->residual : k->unknowns) + g * s->size);
        }
    }
}

void bl_krylov_add(bl_krylov *k) {
    const bl_system *s = k->system;
    if (!k->started) {
        for (BL_EACH_AWAKE(g, s)) start_afresh(k, g, 0);
        k->started = true;
        return;
    }
    const int newest = k->count++ % k->room;
    const int held = k->count < k->room ? k->count : k->room;
    double *unknowns = direction(k, newest, 0, 0);
    double *residual = direction(k, newest, 1, 0);
    for (BL_EACH_AWAKE(g, s))
        for (bl_index i = g * s->size; i < (g + 1) * s->size; i++) {
            unknowns[i] = s->unknowns[i] - k->unknowns[i];
            residual[i] = s->residual[i] - k->residual[i];
        }
    for (int round = 0; round < 2; round++) orthogonalise(k, newest, held);
    minimise(k, newest, held);
}
