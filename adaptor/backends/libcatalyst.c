/* The `libcatalyst` back end: the Catalyst 2 C API, loaded at run time. */
#include "adaptor/backends/backend.h"
#include "adaptor/backends/conduit.h"
#include "adaptor/same_mpi.h"
#include "base/file.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LIBRARY "libcatalyst.so.3"

enum { CATALYST_NOT_FOUND = 3 };

static bl_conduit conduit;

/* ParaView reads a frame's tree lazily, so it lives until the next has taken its place. */
static bl_node *latest;

/* Opens a file in the first folder of CATALYST_IMPLEMENTATION_PATHS that has it. */
static void *open_on_paths(const char *file, int mode) {
    void *library = NULL;
    const char *next = getenv("CATALYST_IMPLEMENTATION_PATHS");
    while (!library && next && *next) {
        const int length = (int)strcspn(next, ":");
        char path[BL_PATH_SIZE];
        bl_error too_long;
        if (bl_path(path, &too_long, "%.*s/%s", length, next, file) == BL_OK)
            library = dlopen(path, mode);
        next += length + (next[length] == ':');
    }
    return library;
}

/* Implementations are installed in lib/catalyst, and the library beside that folder. */
static void *open_library(void) {
    void *library = dlopen(LIBRARY, RTLD_NOW | RTLD_GLOBAL);
    return library ? library : open_on_paths("../" LIBRARY, RTLD_NOW | RTLD_GLOBAL);
}

/* With no name at all, the library would take its stub. */
static const char *implementation_name(void) {
    const char *name = getenv("CATALYST_IMPLEMENTATION_NAME");
    return name && *name ? name : "paraview";
}

/* The library loads and starts an implementation in one call, so this looks where it will look. */
static void *open_implementation(void *library, int mode) {
    char file[BL_PATH_SIZE], folder[BL_PATH_SIZE], path[BL_PATH_SIZE];
    bl_error too_long;
    if (bl_path(file, &too_long, "libcatalyst-%s.so", implementation_name()) != BL_OK) return NULL;
    void *implementation = open_on_paths(file, mode);
    if (implementation || dlinfo(library, RTLD_DI_ORIGIN, folder) != 0) return implementation;
    if (bl_path(path, &too_long, "%s/catalyst/%s", folder, file) != BL_OK) return NULL;
    return dlopen(path, mode);
}

static bl_status find(void *library, const char *name, void *function, bl_error *error) {
    void *address = dlsym(library, name);
    if (!address) return BL_FAIL(error, BL_FAILED, LIBRARY " has no function %s", name);
    memcpy(function, &address, sizeof address);
    return BL_OK;
}

/* Left to itself, ParaView calls MPI_Init, which is slow and which some launchers forbid a child.
 * The C API cannot say otherwise, but takes up a ParaView that vtkInitializationHelper has started.
 */
static void start_without_mpi(void *implementation) {
    enum { PROCESS_BATCH = 4 };
    void (*load_settings)(bool) = NULL;
    bool (*start)(int argc, char **argv, int type, void *options, bool standard_options) = NULL;
    bl_error absent;
    if (find(implementation, "_ZN23vtkInitializationHelper10InitializeEiPPciP13vtkCLIOptionsb",
             &start, &absent) != BL_OK ||
        find(implementation,
             "_ZN23vtkInitializationHelper40SetLoadSettingsFilesDuringInitializationEb",
             &load_settings, &absent) != BL_OK)
        return;
    char program[] = "boltzlens-host", no_mpi[] = "--no-mpi", symmetric[] = "--symmetric";
    load_settings(false);
    start(3, (char *[]){program, no_mpi, symmetric, NULL}, PROCESS_BATCH, NULL, true);
}

static bl_status prepare_mpi(void *library, bool has_mpi, bl_error *error) {
    void *implementation = open_implementation(library, RTLD_LAZY | (has_mpi ? 0 : RTLD_GLOBAL));
    if (!implementation) return BL_OK;
    if (has_mpi) return bl_require_same_mpi(implementation, error);
    start_without_mpi(implementation);
    return BL_OK;
}

static bl_status find_functions(void *library, bl_error *error) {
    /* A library built with an external Conduit leaves Conduit's functions their own names. */
    const size_t skip = dlsym(library, "catalyst_conduit_node_create") ? 0 : strlen("catalyst_");
#define FIND(name) BL_TRY(find(library, "catalyst_" #name, &conduit.name, error))
#define FIND_NODE(name)                                                                            \
    BL_TRY(find(library, &"catalyst_conduit_node_" #name[skip], &conduit.name, error))
    FIND(initialize);
    FIND(execute);
    FIND(finalize);
    FIND(about);
    FIND_NODE(create);
    FIND_NODE(destroy);
    FIND_NODE(fetch);
    FIND_NODE(append);
    FIND_NODE(has_path);
    FIND_NODE(fetch_path_as_char8_str);
    FIND_NODE(set_char8_str);
    FIND_NODE(set_path_char8_str);
    FIND_NODE(set_path_int64);
    FIND_NODE(set_path_float64);
    FIND_NODE(set_path_external_float64_ptr_detailed);
    return BL_OK;
}

static bl_status initialize(const bl_backend_start *start, bl_error *error) {
    const char *name = implementation_name();
    bl_node *node = conduit.create();
    conduit.set_path_char8_str(node, "catalyst_load/implementation", name);
    /* CATALYST_ASYNC_ENABLED would have catalyst_execute return before the frame is drawn. */
    conduit.set_path_int64(node, "catalyst/async/enabled", 0);
    if (start->has_mpi) conduit.set_path_int64(node, "catalyst/mpi_comm", start->mpi_comm);
    for (int i = 0; i < start->copies; i++) {
        char path[64];
        snprintf(path, sizeof path, "catalyst/scripts/pipeline%d/filename", i);
        conduit.set_path_char8_str(node, path, start->script);
    }
    const int status = conduit.initialize(node);
    conduit.destroy(node);
    if (status == CATALYST_NOT_FOUND)
        return BL_FAIL(error, BL_FAILED,
                       "it cannot load the implementation '%s'; set CATALYST_IMPLEMENTATION_PATHS "
                       "to the folder that holds libcatalyst-%s.so",
                       name, name);
    if (status != 0)
        return BL_FAIL(error, BL_FAILED, "catalyst_initialize returned %d for '%s'", status, name);
    return BL_OK;
}

static const char *text_at(bl_node *node, const char *path) {
    return conduit.has_path(node, path) ? conduit.fetch_path_as_char8_str(node, path) : "unknown";
}

static bl_status start(const bl_backend_start *start, bl_backend_about *about, bl_error *error) {
    void *library = open_library();
    if (!library) return BL_FAIL(error, BL_FAILED, "%s", dlerror());
    about->present = true;
    BL_TRY(find_functions(library, error));
    BL_TRY(prepare_mpi(library, start->has_mpi, error));
    BL_TRY(initialize(start, error));

    bl_node *node = conduit.create();
    conduit.about(node);
    const char *implementation = text_at(node, "catalyst/implementation");
    about->is_paraview = strcmp(implementation, "paraview") == 0;
    snprintf(about->description, sizeof about->description,
             "Catalyst %s with the implementation '%s'", text_at(node, "catalyst/version"),
             implementation);
    conduit.destroy(node);
    return BL_OK;
}

/* The C API runs Python only within a frame. The library loads its implementation globally, which
 * brings int vtkPythonInterpreter::RunSimpleString(const char *) within reach. */
static bool run_python(const char *statements) {
    int (*run)(const char *) = NULL;
    bl_error ignored;
    if (find(RTLD_DEFAULT, "_ZN20vtkPythonInterpreter15RunSimpleStringEPKc", &run, &ignored))
        return false;
    run(statements);
    return true;
}

static void keep(bl_node *node) {
    if (latest) conduit.destroy(latest);
    latest = node;
}

static bl_status execute(const bl_frame *frame, bl_error *error) {
    bl_node *node = conduit.create();
    bl_blueprint_describe(&conduit, frame, node);
    const int status = conduit.execute(node);
    keep(node);
    return status == 0 ? BL_OK : BL_FAIL(error, BL_FAILED, "catalyst_execute returned %d", status);
}

static void finish(void) {
    bl_node *node = conduit.create();
    conduit.finalize(node);
    conduit.destroy(node);
    keep(NULL);
}

const bl_backend *bl_backend_table(void) {
    static const bl_backend table = {start, run_python, execute, finish};
    return &table;
}
