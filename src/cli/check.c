/* boltzlens check */
#include "adaptor/adaptor.h"
#include "base/collective.h"
#include "base/memory.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "io/directory.h"
#include "run/advice.h"
#include "run/progress.h"
#include "run/rehearsal.h"

#include <limits.h>
#include <stdio.h>

static void print_by_axis(const bl_deck *deck, const int counts[]) {
    for (int a = 0; a < deck->space->dims; a++) printf("%s%d", a > 0 ? " x " : "", counts[a]);
    for (int a = 0; a < deck->space->dims; a++)
        printf("%s%s", a > 0 ? ", " : " (", deck->space->axis[a].name);
    printf(")");
}

static void print_species_and_units(const bl_deck *deck) {
    for (int s = 0; s < deck->n_species; s++) {
        printf("%s%s", s == 0 ? "  species      " : ", ", deck->species[s].name);
        if (deck->species[s].multiplicity != 1)
            printf(" (times %g)", deck->species[s].multiplicity);
    }
    if (deck->n_species > 0) printf("\n");
    const bl_units *units = &deck->units;
    if (!units->length && !units->time && !units->energy) return;
    printf("  units        ");
    const char *const names[] = {units->length, units->time, units->energy};
    for (size_t n = 0; n < sizeof names / sizeof *names; n++)
        if (names[n]) printf("%s, ", names[n]);
    printf("with c = %.9g\n", units->light_speed);
}

static void print_table(const bl_deck_table *table) {
    printf("  table        %s: ", table->name);
    for (int d = 0; d < table->dims; d++)
        printf("%s%lld", d > 0 ? " x " : "", (long long)table->axis[d].count);
    printf(" values from %.6g to %.6g, %s in %s\n", table->min, table->max, table->values,
           table->file);
    for (int d = 0; d < table->dims; d++)
        printf("                 %s from %.6g to %.6g\n", table->axis[d].name, table->axis[d].min,
               table->axis[d].max);
}

static void print_solver(const bl_deck *deck, const bl_grid *grid, int ranks,
                         const bl_forecast *forecast) {
    const bl_plan *plan = &forecast->plan;
    int cells[BL_MAX_AXES] = {0};
    for (int a = 0; a < grid->dims; a++) cells[a] = grid->axis[a].cells;
    printf("  grid         %s, ", deck->space->name);
    print_by_axis(deck, cells);
    printf(", degree %d: %.0f unknowns\n", deck->scheme.degree, bl_grid_unknowns(grid));
    if (deck->steady) {
        printf("  steady       to a residual of %g\n", deck->scheme.tolerance);
    } else {
        printf("  step         dt = %s by the %s rule: %.0f steps to t = %s\n",
               bl_format_time(plan->dt, 6, deck->units.time).text,
               deck->scheme.rule == BL_RULE_PAPER ? "paper" : "sharp", forecast->steps,
               bl_format_time(deck->t_end, 6, deck->units.time).text);
        printf("  work         %.3g updates\n",
               forecast->steps * plan->stages * bl_grid_unknowns(grid));
    }
    printf("  ranks        %d", ranks);
    if (ranks > 1) {
        printf(", as ");
        print_by_axis(deck, plan->parts);
        if (!deck->steady) printf(", sending %s a stage", bl_format_size(plan->halo_bytes).text);
    }
    printf("\n  memory       %s a rank for a state of %s, and %s on rank 0 for products\n",
           bl_format_size(plan->rank_bytes).text, bl_format_size(plan->state_bytes).text,
           bl_format_size(forecast->products.memory_bytes).text);
}

static void print_output(const bl_deck *deck, const bl_forecast *forecast) {
    const double frame_bytes = deck->vtk ? forecast->products.frame_bytes : 0;
    printf("  output       %.0f frame%s of %s: %s before compression\n", forecast->frames,
           forecast->frames == 1 ? "" : "s", bl_format_size(frame_bytes).text,
           bl_format_size(forecast->frames * frame_bytes).text);
    const bl_size_text state = bl_format_size(forecast->plan.state_bytes);
    if (forecast->checkpoints > 0)
        printf("  checkpoints  %.0f kept, of %s each\n", forecast->checkpoints, state.text);
    else
        printf("  checkpoints  one of %s, only if stopped early\n", state.text);
    printf("  directory    %s%s\n", deck->directory,
           bl_directory_holds_run(deck->directory)
               ? ", which holds a run: needs --restart or --overwrite"
               : "");
}

static bl_status check_catalyst(const bl_deck *deck, bl_error *error) {
    bl_adaptor *adaptor = NULL;
    BL_TRY(bl_adaptor_new(&deck->catalyst, deck->directory, &adaptor, error));
    bl_adaptor_release(adaptor);
    return BL_OK;
}

static bl_status check_domain(const bl_deck *deck, const bl_domain *domain, int ranks,
                              bl_error *error) {
    bl_forecast forecast;
    const char *kernel = NULL;
    BL_TRY(bl_forecast_make(deck, domain, ranks, &forecast, error));
    BL_TRY(bl_solver_choose_kernel(&kernel, error));
    BL_TRY(bl_rehearse(domain, &forecast, error));
    if (bl_directory_check(deck, forecast.plan.state_bytes, error) != BL_OK) return BL_BAD_INPUT;
    BL_TRY(check_catalyst(deck, error));
    bl_advise(domain, forecast.plan.dt);
    printf("%s: the deck is valid\n", deck->name);
    print_species_and_units(deck);
    for (int t = 0; t < deck->n_tables; t++) print_table(&deck->tables[t]);
    print_solver(deck, domain->grid, ranks, &forecast);
    print_output(deck, &forecast);
    return BL_OK;
}

static bl_status check_deck(const bl_deck *deck, int ranks, bl_error *error) {
    bl_domain *domain = NULL;
    BL_TRY(bl_domain_new(deck, &domain, error));
    const bl_status status = check_domain(deck, domain, ranks, error);
    bl_domain_release(domain);
    return status;
}

bl_status bl_command_check(int argc, char **argv, bl_error *error) {
    bl_flag flag = {.name = "--ranks", .kind = BL_FLAG_VALUE};
    int ranks = bl_ranks(MPI_COMM_WORLD);
    BL_TRY(bl_take_flags(&argc, argv, 1, &flag, error));
    BL_TRY(bl_flag_integer(&flag, 1, INT_MAX, &ranks, error));
    bl_deck *deck = NULL;
    BL_TRY(bl_load_deck(argc, argv, MPI_COMM_WORLD, &deck, error));
    const bl_status status = bl_rank(MPI_COMM_WORLD) == 0 ? check_deck(deck, ranks, error) : BL_OK;
    bl_deck_release(deck);
    return bl_agree(MPI_COMM_WORLD, status, error);
}
