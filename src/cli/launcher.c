#include "cli/launcher.h"

#include "base/collective.h"
#include "base/log.h"

#include <stdlib.h>
#include <string.h>

static long number_in(const char *variable) {
    const char *text = getenv(variable);
    return text ? strtol(text, NULL, 10) : 0;
}

bool bl_launcher_is_first(void) {
    static const char *const names[] = {"OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"};
    for (size_t n = 0; n < sizeof names / sizeof *names; n++)
        if (getenv(names[n])) return number_in(names[n]) == 0;
    return true;
}

/* MPI surveys the node with hwloc, which looks for graphics cards by opening X displays. One that
 * belongs to somebody else makes it print "Authorization required". A user's own setting stays. */
void bl_launcher_prepare(void) {
    setenv("HWLOC_COMPONENTS", "-gl", 0);
}

typedef struct {
    char text[MPI_MAX_LIBRARY_VERSION_STRING];
} library_name;

/* "Open MPI v4.1.4" or "MPICH Version: 4.0.2". */
static library_name name_library(void) {
    library_name name;
    int length = 0;
    MPI_Get_library_version(name.text, &length);
    name.text[strcspn(name.text, ",\n")] = '\0';
    for (char *tab = strchr(name.text, '\t'); tab; tab = strchr(tab, '\t')) *tab = ' ';
    return name;
}

bl_status bl_launcher_check(bl_error *error) {
    static const char *const sizes[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"};
    if (bl_ranks(MPI_COMM_WORLD) > 1) return BL_OK;
    for (size_t s = 0; s < sizeof sizes / sizeof *sizes; s++)
        if (number_in(sizes[s]) > 1)
            return BL_FAIL(
                error, BL_BAD_INPUT,
                "the launcher started %ld processes, but MPI sees one rank, so the "
                "launcher belongs to another MPI library; use the mpirun of %.60s, which "
                "this program was built with (or unset %s to run separate copies)",
                number_in(sizes[s]), name_library().text, sizes[s]);
    /* srun also starts copies that are meant to be separate. */
    if (number_in("SLURM_STEP_NUM_TASKS") > 1 && number_in("SLURM_PROCID") == 0)
        bl_warn("the launcher srun started %ld tasks, but MPI sees one rank, so each runs alone; "
                "to join them, give srun the --mpi option that %.60s needs, such as --mpi=pmix",
                number_in("SLURM_STEP_NUM_TASKS"), name_library().text);
    return BL_OK;
}
