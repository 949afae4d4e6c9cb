/* Finds the command, starts MPI around it, and turns its status into the exit status. */
#include "base/collective.h"
#include "base/log.h"
#include "cli/commands.h"
#include "cli/launcher.h"
#include "cli/signals.h"
#include "deck/nearest.h"
#include "io/checkpoint.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    const char *name;
    bl_status (*run)(int argc, char **argv, bl_error *error);
    const char *arguments, *purpose, *details;
} command;

#define OVERRIDE_HELP                                                                              \
    "  DECK               the INI file that describes the problem\n"                               \
    "  section.key=value  sets a key of the deck, as in r.cells=64 or product.f.energy=0.3\n"

static const command commands[] = {
    {"run", bl_command_run, "DECK [section.key=value ...] [--restart[=FILE]] [--overwrite]",
     "solve the deck's problem, and write its products and pictures",
     OVERRIDE_HELP
     "  --restart          goes on from the newest intact checkpoint, or from t = 0 if none\n"
     "  --restart=FILE     goes on from that checkpoint\n"
     "  --overwrite        replaces the run that the output directory holds\n\n"
     "Start it with mpirun -n N to use N ranks. SIGTERM, SIGINT, SIGUSR1, or a file named STOP in\n"
     "the output directory, ends the run with a checkpoint.\n"},
    {"check", bl_command_check, "DECK [section.key=value ...] [--ranks N]",
     "find mistakes in a deck, and print its time step, memory and output size",
     OVERRIDE_HELP "  --ranks N          plans for a run on N ranks\n"},
    {"converge", bl_command_converge, "DECK [section.key=value ...] [--levels N] [--csv]",
     "print the errors against the deck's exact solution, on finer and finer grids",
     OVERRIDE_HELP
     "  --levels N         solves on N grids, each twice as fine as the last; 3 by default\n"
     "  --csv              prints the CSV alone, without the table\n"},
    {"extract", bl_command_extract, "CHECKPOINT DECK [section.key=value ...] [--overwrite]",
     "compute the deck's products from a stored state",
     "  CHECKPOINT         a checkpoint file, or a run's directory for its newest\n"
     "  DECK               an INI file of products; the problem comes from the checkpoint\n"
     "  section.key=value  sets a key of that deck, as in product.f.energy=0.3\n"
     "  --overwrite        replaces an earlier extraction in the output directory\n"},
    {"replay", bl_command_replay, "DIRECTORY [PIPELINE ...] [section.key=value ...]",
     "draw the products that a run stored, or run other pipelines on them",
     "  DIRECTORY          the run's output directory\n"
     "  PIPELINE           a script's path, or the name of one that comes with Boltzlens;\n"
     "                     by default, those that the run's deck names\n"
     "  section.key=value  sets a key of [catalyst], or one that styles a product's pictures\n"},
    {"view", bl_command_view, "[DIRECTORY] [--live[=PORT] | --stored]",
     "open ParaView on a running job, or on the frames that a run stored",
     "  DIRECTORY          a run's output directory; without one, it waits for any job\n"
     "  --live[=PORT]      waits for a job with catalyst.live on; by default, on the deck's port\n"
     "  --stored           opens the stored frames, even of a job that is running\n\n"
     "BOLTZLENS_VIEWER names the program, in place of the paraview on PATH.\n"},
    {"bench", bl_command_bench,
     "[--json] [--geometry NAME] [--degree K] [--size MB | --cells AxB...]\n"
     "                       [--steps N] [--kernel NAME] [--rough] [--matter] [--moving]\n"
     "                       [--steady] [--scaling]",
     "measure the solver's speed beside the memory bandwidth",
     "  --json             prints JSON in place of the table\n"
     "  --geometry NAME    measures one geometry, not all\n"
     "  --degree K         measures one degree, not 0 to 3\n"
     "  --size MB          makes f take at least this much memory; 400 by default\n"
     "  --cells AxB...     gives the cells along each axis, in place of a size\n"
     "  --steps N          times N steps; 7 by default\n"
     "  --kernel NAME      uses avx512, avx2, portable or reference; by default, the fastest\n"
     "  --rough            puts a front in nearly every cell, to keep the limiter busy\n"
     "  --matter           adds absorption and scattering\n"
     "  --moving           adds those and a velocity, in spherical_gr\n"
     "  --steady           times a steady solve's sweep, with absorption and the limiter,\n"
     "                     in place of a time step\n"
     "  --scaling          under mpirun, also times rank 0 alone and gives the speed-up over it\n"},
    {"doctor", bl_command_doctor, "", "say what was found, what is missing, and how to mend it",
     ""},
    {"keys", bl_command_keys, "[SECTION] [--markdown]", "list the keys of a deck",
     "  SECTION            lists only this section, such as problem or product\n"
     "  --markdown         prints them as Markdown tables, as in the manual\n"},
};
enum { COMMANDS = sizeof commands / sizeof *commands };

static double program_started;

double bl_program_started(void) {
    return program_started;
}

static const command *find_command(const char *name) {
    for (int c = 0; c < COMMANDS; c++)
        if (strcmp(commands[c].name, name) == 0) return &commands[c];
    return NULL;
}

static void print_overview(FILE *stream) {
    fputs("Boltzlens solves the transport of radiation in phase space, and draws it as it runs.\n\n"
          "usage: [mpirun -n N] boltzlens COMMAND [ARGUMENTS]\n\n",
          stream);
    for (int c = 0; c < COMMANDS; c++)
        fprintf(stream, "  %-9s %s\n", commands[c].name, commands[c].purpose);
    fputs("\nA deck is the file that describes a problem. Products are the slices and moments of\n"
          "its solution that a run stores, and pipelines are the scripts that draw them.\n\n"
          "`boltzlens COMMAND --help` describes a command; --version prints the version.\n\n"
          "exit status: 0 done; 1 the run failed; 2 bad input, nothing written;\n"
          "             3 finished, but a pipeline failed; 4 stopped early with a checkpoint\n",
          stream);
}

static void print_help(const command *chosen) {
    if (!chosen) {
        print_overview(stdout);
        return;
    }
    printf("boltzlens %s: %s\n\nusage: boltzlens %s %s\n%s%s", chosen->name, chosen->purpose,
           chosen->name, chosen->arguments, *chosen->details ? "\n" : "", chosen->details);
}

static bool has_word(int argc, char **argv, const char *word) {
    for (int at = 1; at < argc && strcmp(argv[at], "--") != 0; at++)
        if (strcmp(argv[at], word) == 0) return true;
    return false;
}

/* Help and the version need no MPI, so they work on a login node that forbids it. */
static bool answer_question(int argc, char **argv) {
    const bool help_command = strcmp(argv[1], "help") == 0;
    const bool help = help_command || has_word(argc, argv, "--help") || has_word(argc, argv, "-h");
    if (!help && !has_word(argc, argv, "--version")) return false;
    if (!bl_launcher_is_first()) return true;
    if (help)
        print_help(find_command(argv[help_command && argc > 2 ? 2 : 1]));
    else
        puts("boltzlens " BL_VERSION);
    return true;
}

static void refuse_command(const char *word) {
    if (strpbrk(word, "./")) {
        fprintf(stderr, "boltzlens: error: unknown command '%s'; did you mean 'run %s'?\n", word,
                word);
        return;
    }
    const bool is_option = word[0] == '-';
    bl_guess guess = {.word = word};
    for (int c = 0; c < COMMANDS && !is_option; c++) bl_guess_offer(&guess, commands[c].name);
    bl_guess_offer(&guess, "--help");
    bl_guess_offer(&guess, "--version");
    fprintf(stderr, "boltzlens: error: unknown %s '%s'; %s\n", is_option ? "option" : "command",
            word, bl_guess_advice(&guess).text);
}

static bl_status execute_without_mpi(const command *chosen, int argc, char **argv) {
    bl_error error = {""};
    const bl_status status = chosen->run(argc, argv, &error);
    if (status != BL_OK) fprintf(stderr, "boltzlens: error: %s\n", error.message);
    return status;
}

static bl_status execute(const command *chosen, int argc, char **argv) {
    if (chosen->run == bl_command_view) return execute_without_mpi(chosen, argc, argv);
    /* A stop may be asked for while MPI is starting, which takes long on many nodes. */
    if (chosen->run == bl_command_run) bl_signals_catch_stops();
    bl_launcher_prepare();
    MPI_Init(NULL, NULL);
    bl_signals_report_file_limit();
    bl_error error = {""};
    bl_status status = bl_launcher_check(&error);
    if (status == BL_OK)
        status = chosen->run(argc, argv, &error);
    else if (!bl_launcher_is_first())
        status = BL_OK; /* or the launcher might end the first process before it has spoken */
    fflush(stdout);
    if (status != BL_OK && *error.message && bl_rank(MPI_COMM_WORLD) == 0)
        fprintf(stderr, "boltzlens: %s%s\n", status == BL_STOPPED ? "" : "error: ", error.message);
    /* A launcher ends all ranks once one has failed, so none leaves before the message is out. */
    MPI_Barrier(MPI_COMM_WORLD);
    bl_checkpoint_quiet_exit();
    MPI_Finalize();
    return status;
}

int main(int argc, char **argv) {
    program_started = bl_seconds();
    if (argc > 1 && answer_question(argc, argv)) return BL_OK;
    const command *chosen = argc > 1 ? find_command(argv[1]) : NULL;
    if (chosen) return (int)execute(chosen, argc - 2, argv + 2);
    /* The others leave quietly, or the launcher might end the first before it has spoken. */
    if (!bl_launcher_is_first()) return BL_OK;
    if (argc > 1)
        refuse_command(argv[1]);
    else
        print_overview(stderr);
    return BL_BAD_INPUT;
}
