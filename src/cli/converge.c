/* boltzlens converge: a deck on ever finer grids, with its errors against `exact` and their rates.
 */
#include "base/collective.h"
#include "base/file.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "run/advice.h"
#include "run/forecast.h"
#include "run/simulation.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { DEFAULT_LEVELS = 3, MAX_LEVELS = 16, TEXT_SIZE = 128 };

typedef struct {
    int cells[BL_MAX_AXES];
    bool coarsest;
    long long steps;
    bl_norms norms;
} level;

typedef struct {
    const bl_deck *deck; /* the coarsest level's */
    const char *path;
    bool csv_only;
    size_t done;
    level levels[MAX_LEVELS];
} study;

typedef struct {
    char text[TEXT_SIZE];
} words;

static words join_cells(const study *s, const level *row, const char *separator) {
    words cells = {""};
    for (int a = 0; a < s->deck->space->dims; a++) {
        const size_t used = strlen(cells.text);
        snprintf(cells.text + used, sizeof cells.text - used, "%s%d", a ? separator : "",
                 row->cells[a]);
    }
    return cells;
}

/* There is no rate on the first level, nor where an error is zero. */
static words format_rate(double coarse, double fine, int decimals, const char *absent) {
    words rate;
    if (coarse > 0 && fine > 0)
        snprintf(rate.text, sizeof rate.text, "%.*f", decimals, log2(coarse / fine));
    else
        snprintf(rate.text, sizeof rate.text, "%s", absent);
    return rate;
}

static bl_norms coarser_norms(const study *s, size_t index) {
    return index > 0 ? s->levels[index - 1].norms : (bl_norms){0};
}

static void print_table_row(const study *s, size_t index) {
    const level *row = &s->levels[index];
    const bl_norms coarser = coarser_norms(s, index);
    if (index == 0) {
        const bl_deck *deck = s->deck;
        printf("%s: %s, degree %d, ", deck->name, deck->space->name, deck->scheme.degree);
        if (deck->steady)
            printf("steady\n");
        else
            printf("t = %g\n", deck->t_end);
        printf("%-22s %10s %12s %6s %12s %6s\n", "cells", deck->steady ? "iterations" : "steps",
               "L1", "rate", "Linf", "rate");
    }
    printf("%-24s %8lld %12.3e %6s %12.3e %6s\n", join_cells(s, row, " x ").text, row->steps,
           row->norms.l1, format_rate(coarser.l1, row->norms.l1, 2, "-").text, row->norms.linf,
           format_rate(coarser.linf, row->norms.linf, 2, "-").text);
}

static void print_csv_row(const study *s, size_t index) {
    const level *row = &s->levels[index];
    const bl_norms coarser = coarser_norms(s, index);
    if (index == 0) {
        printf("degree,");
        for (int a = 0; a < s->deck->space->dims; a++)
            printf("cells_%s,", s->deck->space->axis[a].name);
        printf("steps,error_l1,rate_l1,error_linf,rate_linf\n");
    }
    printf("%d,%s,%lld,%.9e,%s,%.9e,%s\n", s->deck->scheme.degree, join_cells(s, row, ",").text,
           row->steps, row->norms.l1, format_rate(coarser.l1, row->norms.l1, 4, "").text,
           row->norms.linf, format_rate(coarser.linf, row->norms.linf, 4, "").text);
}

/* Reads the deck again with more cells, so that a stretched axis keeps its mapping. Halving each
 * cell would not: the kinks at the first grid's edges would stay. */
static bl_status refine(const study *s, size_t index, bl_deck **deck, bl_error *error) {
    const bl_space *space = s->deck->space;
    words settings[BL_MAX_AXES];
    const char *overrides[BL_MAX_AXES];
    const int refined = space->dims - (s->deck->n_species > 0); /* the species axis is the last */
    for (int a = 0; a < refined; a++) {
        snprintf(settings[a].text, sizeof settings[a].text, "%s.cells=%lld", space->axis[a].name,
                 (long long)s->deck->axis[a].cells << index);
        overrides[a] = settings[a].text;
    }
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s (as resolved)", s->path));
    const bl_deck_source source = {.path = path,
                                   .text = s->deck->text,
                                   .table_text = s->deck->table_text,
                                   .n_overrides = refined,
                                   .overrides = overrides,
                                   .spaces = bl_geometry_spaces()};
    return bl_deck_new(&source, MPI_COMM_WORLD, deck, error);
}

/* The ranks that suit the finest grid may be too many for the coarsest. */
static bl_status count_usable_ranks(const bl_deck *deck, int *ranks, bl_error *error) {
    bl_domain *domain = NULL;
    BL_TRY(bl_domain_new(deck, &domain, error));
    bl_forecast forecast;
    *ranks = bl_ranks(MPI_COMM_WORLD);
    while (*ranks > 1 && bl_forecast_make(deck, domain, *ranks, &forecast, error) != BL_OK)
        --*ranks;
    bl_domain_release(domain);
    return BL_OK;
}

static bl_status solve(const bl_deck *deck, MPI_Comm comm, level *row, bl_error *error) {
    bl_simulation *simulation = NULL;
    BL_TRY(bl_simulation_new(deck, comm, &simulation, error));
    if (row->coarsest && bl_rank(comm) == 0)
        bl_advise(simulation->domain, bl_simulation_plan(simulation)->dt);
    bl_status status = bl_simulation_start(simulation, error);
    if (status == BL_OK)
        status = deck->steady ? bl_simulation_solve(simulation, error)
                              : bl_simulation_advance(simulation, deck->t_end, error);
    if (status == BL_OK) status = bl_simulation_error(simulation, &row->norms, error);
    row->steps = simulation->step;
    bl_simulation_release(simulation);
    return status;
}

/* Collective. Fills `row` on rank 0 at least. */
static bl_status measure(const bl_deck *deck, level *row, bl_error *error) {
    bl_deck bare = *deck;
    bare.n_products = 0;
    for (int a = 0; a < deck->space->dims; a++) row->cells[a] = deck->axis[a].cells;

    int ranks = 0;
    BL_TRY(bl_agree(MPI_COMM_WORLD, count_usable_ranks(&bare, &ranks, error), error));
    MPI_Comm comm = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, bl_rank(MPI_COMM_WORLD) < ranks ? 0 : MPI_UNDEFINED, 0, &comm);
    bl_status status = BL_OK;
    if (comm != MPI_COMM_NULL) {
        status = solve(&bare, comm, row, error);
        MPI_Comm_free(&comm);
    }
    return bl_agree(MPI_COMM_WORLD, status, error);
}

static bl_status add_level(study *s, bl_error *error) {
    const size_t index = s->done;
    s->levels[index].coarsest = index == 0;
    if (index == 0) return measure(s->deck, &s->levels[0], error);
    bl_deck *finer = NULL;
    bl_status status = refine(s, index, &finer, error);
    if (status == BL_OK) {
        status = measure(finer, &s->levels[index], error);
        bl_deck_release(finer);
    }
    if (status != BL_OK) bl_error_prefix(error, "level %zu: ", index + 1);
    return status;
}

/* Each row is printed when it is known, and a failure keeps the rows before it. */
static bl_status run_study(study *s, int levels, bl_error *error) {
    if (!s->deck->exact)
        return BL_FAIL(error, BL_BAD_INPUT, "%s: converge needs problem.exact, to compare f with",
                       s->path);
    const bool prints = bl_rank(MPI_COMM_WORLD) == 0;
    bl_status status = BL_OK;
    for (; s->done < (size_t)levels; s->done++) {
        status = add_level(s, error);
        if (status != BL_OK) break;
        if (prints) (s->csv_only ? print_csv_row : print_table_row)(s, s->done);
        fflush(stdout);
    }
    if (prints && !s->csv_only && s->done > 0) {
        printf("\n");
        for (size_t index = 0; index < s->done; index++) print_csv_row(s, index);
    }
    return status;
}

bl_status bl_command_converge(int argc, char **argv, bl_error *error) {
    bl_flag flags[] = {{.name = "--levels", .kind = BL_FLAG_VALUE},
                       {.name = "--csv", .kind = BL_FLAG_ALONE}};
    int levels = DEFAULT_LEVELS;
    BL_TRY(bl_take_flags(&argc, argv, 2, flags, error));
    BL_TRY(bl_flag_integer(&flags[0], 1, MAX_LEVELS, &levels, error));
    bl_deck *deck = NULL;
    BL_TRY(bl_load_deck(argc, argv, MPI_COMM_WORLD, &deck, error));
    study s = {.deck = deck, .path = argv[0], .csv_only = flags[1].given};
    const bl_status status = run_study(&s, levels, error);
    bl_deck_release(deck);
    return status;
}
