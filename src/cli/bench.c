/* boltzlens bench: the solver's updates a second, beside the memory bandwidth of the same cores. */
#include "base/collective.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "deck/nearest.h"
#include "run/benchmark.h"

#include <cJSON.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    JSON,
    GEOMETRY,
    DEGREE,
    SIZE,
    CELLS,
    STEPS,
    KERNEL,
    ROUGH,
    MATTER,
    MOVING,
    STEADY,
    SCALING,
    FLAGS
};
enum { DEFAULT_MEGABYTES = 400, DEFAULT_STEPS = 7 };

typedef struct {
    bl_benchmark_case wanted; /* with no space, or a degree of -1, for all of them */
    bool json;
} options;

static bl_status read_geometry(const char *name, options *o, bl_error *error) {
    bl_guess guess = {.word = name};
    for (const bl_space *const *space = bl_geometry_spaces(); *space; space++) {
        if (strcmp((*space)->name, name) == 0) o->wanted.space = *space;
        bl_guess_offer(&guess, (*space)->name);
    }
    if (o->wanted.space) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT, "unknown geometry '%s'; %s", name,
                   bl_guess_advice(&guess).text);
}

/* The number of counts picks the geometry, unless one is named. */
static bl_status read_cells(const char *text, options *o, bl_error *error) {
    int dims = 0;
    bool whole = false;
    for (const char *at = text; dims < BL_MAX_AXES;) {
        char *end = NULL;
        const long count = strtol(at, &end, 10);
        if (count < 1 || count > 1000000) break;
        o->wanted.cells[dims++] = (int)count;
        whole = *end == '\0';
        if (*end != 'x') break;
        at = end + 1;
    }
    for (const bl_space *const *space = bl_geometry_spaces(); *space && !o->wanted.space; space++)
        if ((*space)->dims == dims) o->wanted.space = *space;
    if (whole && o->wanted.space && o->wanted.space->dims == dims) return BL_OK;
    return BL_FAIL(
        error, BL_BAD_INPUT,
        "--cells needs a count for each axis of the geometry, as in 64x64x24x36, not '%s'", text);
}

static bl_status read_options(int argc, char **argv, options *o, bl_error *error) {
    bl_flag flags[FLAGS] = {
        [JSON] = {.name = "--json", .kind = BL_FLAG_ALONE},
        [GEOMETRY] = {.name = "--geometry", .kind = BL_FLAG_VALUE},
        [DEGREE] = {.name = "--degree", .kind = BL_FLAG_VALUE},
        [SIZE] = {.name = "--size", .kind = BL_FLAG_VALUE},
        [CELLS] = {.name = "--cells", .kind = BL_FLAG_VALUE},
        [STEPS] = {.name = "--steps", .kind = BL_FLAG_VALUE},
        [KERNEL] = {.name = "--kernel", .kind = BL_FLAG_VALUE},
        [ROUGH] = {.name = "--rough", .kind = BL_FLAG_ALONE},
        [MATTER] = {.name = "--matter", .kind = BL_FLAG_ALONE},
        [MOVING] = {.name = "--moving", .kind = BL_FLAG_ALONE},
        [STEADY] = {.name = "--steady", .kind = BL_FLAG_ALONE},
        [SCALING] = {.name = "--scaling", .kind = BL_FLAG_ALONE},
    };
    BL_TRY(bl_take_flags(&argc, argv, FLAGS, flags, error));
    if (argc > 0) return BL_FAIL(error, BL_BAD_INPUT, "bench takes only flags, not '%s'", argv[0]);
    if (flags[SIZE].given && flags[CELLS].given)
        return BL_FAIL(error, BL_BAD_INPUT, "--size and --cells both set the grid; give one");
    if (flags[SCALING].given && bl_ranks(MPI_COMM_WORLD) == 1)
        return BL_FAIL(
            error, BL_BAD_INPUT,
            "--scaling compares several ranks with one; start it with mpirun -n 2 or more");
    *o = (options){{.degree = -1,
                    .megabytes = DEFAULT_MEGABYTES,
                    .steps = DEFAULT_STEPS,
                    .kernel = flags[KERNEL].value,
                    .rough = flags[ROUGH].given,
                    .matter = flags[MATTER].given || flags[MOVING].given,
                    .moving = flags[MOVING].given,
                    .steady = flags[STEADY].given,
                    .scaling = flags[SCALING].given},
                   flags[JSON].given};
    BL_TRY(bl_flag_integer(&flags[DEGREE], 0, BL_MAX_DEGREE, &o->wanted.degree, error));
    BL_TRY(bl_flag_integer(&flags[SIZE], 1, 100000000, &o->wanted.megabytes, error));
    BL_TRY(bl_flag_integer(&flags[STEPS], 1, BL_MAX_BENCHMARK_STEPS, &o->wanted.steps, error));
    if (flags[GEOMETRY].value) BL_TRY(read_geometry(flags[GEOMETRY].value, o, error));
    if (o->wanted.moving && !o->wanted.space) BL_TRY(read_geometry("spherical_gr", o, error));
    if (o->wanted.moving && bl_space_find(o->wanted.space, BL_ENERGY_AXIS) < 0)
        return BL_FAIL(error, BL_BAD_INPUT, "--moving measures spherical_gr, not %s",
                       o->wanted.space->name);
    return flags[CELLS].value ? read_cells(flags[CELLS].value, o, error) : BL_OK;
}

static void print_row(const bl_benchmark_case *c, const bl_benchmark_result *r, bool first) {
    const int ranks = bl_ranks(MPI_COMM_WORLD);
    if (first)
        printf("%s kernel, %d rank%s, limiter on. Rates are millions a second, and `ratio` is "
               "updates\n"
               "for each element of a STREAM triad. %s\n"
               "`memory` is the most that the solver held, over the size of the state.\n\n"
               "%-12s %6s  %-16s %8s %6s %7s %6s %8s %7s %6s%s\n",
               r->kernel, ranks, ranks > 1 ? "s" : "",
               c->steady ? "A sweep updates each unknown once. `set-up` is in sweeps."
                         : "`set-up` is in steps, with constant data.",
               "geometry", "degree", "cells", "state MB", "memory", "limited", "set-up", "updates",
               "triad", "ratio", c->scaling ? " speed-up triad's" : "");
    char cells[64] = "";
    for (int a = 0; a < c->space->dims; a++)
        snprintf(cells + strlen(cells), sizeof cells - strlen(cells), "%s%d", a ? "x" : "",
                 r->cells[a]);
    printf("%-12s %6d  %-16s %8.0f %6.2f %6.1f%% %6.1f %8.0f %7.0f %6.*f", c->space->name,
           c->degree, cells, r->state_bytes / 1e6, r->memory_bytes / r->state_bytes,
           100 * r->limited_share, r->set_up_seconds / r->step_seconds, r->updates_per_second / 1e6,
           r->triad_per_second / 1e6, c->steady ? 3 : 2, r->ratio);
    if (c->scaling) printf(" %8.2f %7.2f", r->speed_up, r->triad_speed_up);
    putchar('\n');
    fflush(stdout);
}

static void add_row(cJSON *rows, const bl_benchmark_case *c, const bl_benchmark_result *r) {
    cJSON *row = cJSON_CreateObject();
    cJSON_AddStringToObject(row, "geometry", c->space->name);
    cJSON_AddNumberToObject(row, "degree", c->degree);
    cJSON_AddItemToObject(row, "cells", cJSON_CreateIntArray(r->cells, c->space->dims));
    cJSON_AddStringToObject(row, "kernel", r->kernel);
    cJSON_AddNumberToObject(row, "state_mb", r->state_bytes / 1e6);
    cJSON_AddNumberToObject(row, "memory_mb", r->memory_bytes / 1e6);
    cJSON_AddNumberToObject(row, "limiter_share", r->limited_share);
    cJSON_AddNumberToObject(row, "set_up_steps", r->set_up_seconds / r->step_seconds);
    cJSON_AddNumberToObject(row, "updates_per_second", r->updates_per_second);
    cJSON_AddNumberToObject(row, "triad_per_second", r->triad_per_second);
    cJSON_AddNumberToObject(row, "ratio", r->ratio);
    if (c->scaling) {
        cJSON_AddNumberToObject(row, "speed_up", r->speed_up);
        cJSON_AddNumberToObject(row, "triad_speed_up", r->triad_speed_up);
    }
    if (!cJSON_AddItemToArray(rows, row)) cJSON_Delete(row);
}

static bl_status measure_all(const options *o, bl_triad *triad, cJSON *rows, bl_error *error) {
    bool first = true;
    for (const bl_space *const *space = bl_geometry_spaces(); *space; space++)
        for (int degree = 0; degree <= BL_MAX_DEGREE; degree++) {
            bl_benchmark_case c = o->wanted;
            /* A slab is a few short rows, and so is timed only on request. */
            const bool wanted = c.space ? c.space == *space : strcmp((*space)->name, "slab") != 0;
            if (!wanted || (c.degree >= 0 && c.degree != degree)) continue;
            c.space = *space;
            c.degree = degree;
            bl_benchmark_result result;
            BL_TRY(bl_benchmark(&c, triad, &result, error));
            add_row(rows, &c, &result);
            if (!o->json && bl_rank(MPI_COMM_WORLD) == 0) print_row(&c, &result, first);
            first = false;
        }
    return BL_OK;
}

bl_status bl_command_bench(int argc, char **argv, bl_error *error) {
    options o;
    BL_TRY(read_options(argc, argv, &o, error));
    bl_triad triad;
    BL_TRY(bl_triad_start(MPI_COMM_WORLD, &triad, error));
    cJSON *report = cJSON_CreateObject();
    cJSON_AddStringToObject(report, "version", BL_VERSION);
    cJSON_AddNumberToObject(report, "ranks", bl_ranks(MPI_COMM_WORLD));
    bl_status status = measure_all(&o, &triad, cJSON_AddArrayToObject(report, "results"), error);
    if (status == BL_OK && o.json && bl_rank(MPI_COMM_WORLD) == 0) {
        char *text = cJSON_Print(report);
        if (text)
            puts(text);
        else
            status = BL_FAIL(error, BL_FAILED, "out of memory writing the report");
        cJSON_free(text);
    }
    cJSON_Delete(report);
    bl_triad_clear(&triad);
    return status;
}
