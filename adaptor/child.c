#include "adaptor/child.h"

#include "adaptor/locate.h"
#include "adaptor/wire.h"
#include "base/log.h"
#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* With these, an MPI inside ParaView would take the host for one of the job's ranks. */
static const char *const launcher_prefixes[] = {
    "OMPI_", "OPAL_",  "ORTE_", "PRTE_",   "PMI",   "HYDRA_", "HYDI_",       "MPIR_CVAR_CH",
    "MPI_",  "I_MPI_", "MV2_",  "MPIRUN_", "PALS_", "ALPS_",  "FLUX_JOB_ID", "SLURM_"};

/* Should that MPI be Open MPI, these spare it a daemon and the search for a network. */
static char *const singleton_settings[] = {"OMPI_MCA_ess_singleton_isolated=1", "OMPI_MCA_pml=ob1",
                                           "OMPI_MCA_btl=self"};

#define COUNT(array) (sizeof(array) / sizeof *(array))

static bool is_from_launcher(const char *variable) {
    for (size_t i = 0; i < COUNT(launcher_prefixes); i++)
        if (strncmp(variable, launcher_prefixes[i], strlen(launcher_prefixes[i])) == 0) return true;
    return false;
}

static bl_status make_environment(char ***variables, bl_error *error) {
    size_t count = 0;
    while (environ[count]) count++;
    BL_TRY(BL_NEW(*variables, count + COUNT(singleton_settings) + 1, error));
    memcpy(*variables, singleton_settings, sizeof singleton_settings);
    char **next = *variables + COUNT(singleton_settings);
    for (size_t i = 0; i < count; i++)
        if (!is_from_launcher(environ[i])) *next++ = environ[i];
    return BL_OK;
}

static bl_status make_arguments(char *program, const bl_engine_plan *plan, char ***arguments,
                                bl_error *error) {
    char *const head[] = {program, (char *)plan->backend, (char *)plan->directory,
                          (char *)plan->live, (char *)plan->interval};
    BL_TRY(BL_NEW(*arguments, COUNT(head) + 2 * (size_t)plan->n_scripts + 1, error));
    memcpy(*arguments, head, sizeof head);
    char **next = *arguments + COUNT(head);
    for (int i = 0; i < plan->n_scripts; i++) *next++ = plan->scripts[i];
    for (int i = 0; i < plan->n_scripts; i++) *next++ = plan->arguments[i];
    return BL_OK;
}

/* Returns an errno. A group of its own keeps Ctrl-C from the host, and lets us end all of it. */
static int spawn(char **arguments, char **variables, int socket, int frame_file, pid_t *child) {
    /* Either descriptor may hold the number that the other is to get. */
    const int spare = (socket > frame_file ? socket : frame_file) + BL_HOST_FRAME + 1;
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, frame_file, spare);
    posix_spawn_file_actions_adddup2(&files, socket, BL_HOST_SOCKET);
    posix_spawn_file_actions_adddup2(&files, spare, BL_HOST_FRAME);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);

    sigset_t none;
    sigemptyset(&none);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);

    const int result = posix_spawn(child, arguments[0], &files, &attributes, arguments, variables);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    return result;
}

bl_status bl_child_start(const bl_engine_plan *plan, int socket, int frame_file, pid_t *child,
                         bl_error *error) {
    char program[BL_PATH_SIZE];
    char **arguments = NULL, **variables = NULL;
    bl_status status = bl_locate("lib/boltzlens/boltzlens-host", program, error);
    if (status == BL_OK) status = make_arguments(program, plan, &arguments, error);
    if (status == BL_OK) status = make_environment(&variables, error);
    const int cause = status == BL_OK ? spawn(arguments, variables, socket, frame_file, child) : 0;
    if (cause)
        status = BL_FAIL(error, BL_FAILED,
                         "cannot start '%s': %s. Where child processes are forbidden, set "
                         "catalyst.mode = inline",
                         program, strerror(cause));
    free(arguments);
    free(variables);
    return status;
}

/* It is left unreaped, for bl_child_stop to learn how it ended. */
bool bl_child_has_ended(pid_t child) {
    siginfo_t info = {0};
    return waitid(P_PID, (id_t)child, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid != 0;
}

static bool group_has_ended(pid_t leader) {
    return kill(-leader, 0) != 0;
}

static bool await(bool (*has_ended)(pid_t), pid_t child, double seconds) {
    const double deadline = bl_seconds() + seconds;
    while (!has_ended(child)) {
        if (bl_seconds() >= deadline) return false;
        usleep(1000);
    }
    return true;
}

bl_child_end bl_child_stop(pid_t child, double seconds) {
    /* Not SIGTERM, which ParaView may answer with a page of stack trace. */
    if (!await(bl_child_has_ended, child, seconds)) kill(child, SIGKILL);
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
    }
    /* Xvfb needs a moment to remove its socket. */
    if (kill(-child, SIGTERM) == 0 && !await(group_has_ended, child, 0.2)) kill(-child, SIGKILL);

    bl_child_end end = {.by_itself = true};
    if (WIFSIGNALED(status)) {
        const int number = WTERMSIG(status);
        end.by_itself = number != SIGKILL && number != SIGTERM && number != SIGHUP;
        end.crashed = end.by_itself;
        snprintf(end.how, sizeof end.how, "%s signal %d (%s)",
                 end.by_itself ? "crashed with" : "was killed by", number, strsignal(number));
    } else {
        snprintf(end.how, sizeof end.how, "exited with status %d", WEXITSTATUS(status));
    }
    return end;
}
