#include "adaptor/engine.h"

#include "adaptor/hangup.h"
#include "adaptor/locate.h"
#include "adaptor/same_mpi.h"
#include "adaptor/wire.h"
#include "base/log.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    const char *name;
    const bl_backend *table;
    bl_backend_about about;
} candidate;

static void export_number(const char *name, int value) {
    char text[16];
    snprintf(text, sizeof text, "%d", value);
    setenv(name, text, 1);
}

/* Python reads the plan from the environment: boltzlens_host/plan.py. */
static bl_status export_plan(const bl_engine *engine, const bl_engine_plan *plan, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_locate("share/boltzlens/pipelines", path, error));
    setenv("BOLTZLENS_PIPELINES", path, 1);
    BL_TRY(bl_locate("lib/boltzlens/python", path, error));
    setenv("BOLTZLENS_HOST_PYTHON", path, 1);
    setenv("BOLTZLENS_OUTPUT", plan->directory, 1);
    setenv("BOLTZLENS_HOST_LIVE", plan->live, 1);
    setenv("BOLTZLENS_HOST_INTERVAL", plan->interval, 1);
    export_number("BOLTZLENS_HOST_TIMER", engine->timer);
    export_number("BOLTZLENS_HOST_INLINE", engine->is_inline);
    export_number("BOLTZLENS_HOST_SOCKET", engine->socket);
    export_number("BOLTZLENS_HOST_SCRIPTS", plan->n_scripts);
    for (int i = 0; i < plan->n_scripts; i++) {
        char name[48];
        snprintf(name, sizeof name, "BOLTZLENS_HOST_SCRIPT_%d", i);
        setenv(name, plan->scripts[i], 1);
        snprintf(name, sizeof name, "BOLTZLENS_HOST_ARGUMENTS_%d", i);
        setenv(name, plan->arguments[i], 1);
    }
    return BL_OK;
}

#ifndef BL_PARAVIEW_PRELOADS
#define BL_PARAVIEW_PRELOADS
#endif

/* The loader seeks each symbol of a library in all those that are loaded with it. So ParaView's 400
 * load in half the time if the largest, which need none of VTK's, go first and by themselves. */
static void preload_for_paraview(void) {
    static const char *const names[] = {BL_PARAVIEW_PRELOADS NULL};
    for (const char *const *name = names; *name; name++) dlopen(*name, RTLD_LAZY | RTLD_LOCAL);
}

/* Modules are never closed: ParaView and Python leave threads and exit handlers behind. */
static bl_status try_backend(candidate *backend, const bl_backend_start *start, bl_error *error) {
    char relative[BL_PATH_SIZE], path[BL_PATH_SIZE];
    BL_TRY(bl_path(relative, error, "lib/boltzlens/backend-%s.so", backend->name));
    if (bl_locate(relative, path, error) != BL_OK)
        return BL_FAIL(error, BL_FAILED, "this Boltzlens was built without that back end");
    if (dlopen(path, RTLD_LAZY | RTLD_NOLOAD))
        return BL_FAIL(error, BL_FAILED,
                       "Catalyst starts only once in a process; use catalyst.mode = isolated");
    if (!start->has_mpi && strcmp(backend->name, "paraview") == 0) preload_for_paraview();
    /* Python's extension modules take their symbols from the global scope. */
    void *module = dlopen(path, RTLD_LAZY | RTLD_GLOBAL);
    const bl_backend *(*table)(void) = module ? dlsym(module, "bl_backend_table") : NULL;
    if (!table) return BL_FAIL(error, BL_FAILED, "%s", dlerror());
    if (start->has_mpi) BL_TRY(bl_require_same_mpi(module, error));
    backend->table = table();
    return backend->table->start(start, &backend->about, error);
}

static bl_status choose_named(candidate *chosen, const bl_backend_start *start, bl_error *error) {
    BL_TRY(try_backend(chosen, start, error));
    if (!chosen->about.is_paraview)
        bl_warn("libcatalyst is %s, not ParaView's, so the pipelines may draw nothing",
                chosen->about.description);
    return BL_OK;
}

static bl_status choose_either(candidate *chosen, const bl_backend_start *start, bl_error *error) {
    bl_error why_not;
    candidate first = {.name = "libcatalyst"};
    if (try_backend(&first, start, &why_not) == BL_OK) {
        *chosen = first;
        if (first.about.is_paraview) return BL_OK;
        first.table->finish();
        bl_error_set(&why_not, "it is %s, not ParaView's", first.about.description);
    }
    *chosen = (candidate){.name = "paraview"};
    if (choose_named(chosen, start, error) != BL_OK) {
        bl_error_prefix(error, "libcatalyst: %s; paraview: ", why_not.message);
        return BL_FAILED;
    }
    if (first.about.present)
        bl_warn("using the paraview back end in place of libcatalyst: %s", why_not.message);
    return BL_OK;
}

static bl_status choose(const bl_engine *engine, const bl_engine_plan *plan, candidate *chosen,
                        bl_error *error) {
    char guard[BL_PATH_SIZE];
    BL_TRY(bl_locate("lib/boltzlens/python/boltzlens_guard.py", guard, error));
    BL_TRY(export_plan(engine, plan, error));
    /* One guard for each script, and a last one for Live. */
    const bl_backend_start start = {.script = guard,
                                    .copies = plan->n_scripts + (plan->live[0] != '\0'),
                                    .has_mpi = engine->is_inline,
                                    .mpi_comm = engine->mpi_comm};
    *chosen = (candidate){.name = plan->backend};
    const bool either = strcmp(plan->backend, "auto") == 0;
    return (either ? choose_either : choose_named)(chosen, &start, error);
}

static void end_timer(bl_engine *engine) {
    if (engine->timer >= 0) close(engine->timer);
    engine->timer = -1;
}

void bl_engine_start(bl_engine *engine, const bl_engine_plan *plan) {
    bl_error error;
    candidate chosen;
    engine->timer = bl_hangup_start_timer(plan->live);
    if (choose(engine, plan, &chosen, &error) != BL_OK) {
        end_timer(engine);
        bl_wire_send(engine->socket, "absent %s", error.message);
        return;
    }
    engine->backend = chosen.table;
    bl_engine_call(engine, "check");
    bl_wire_send(engine->socket, "ready %s %s", chosen.name, chosen.about.description);
}

void bl_engine_call(const bl_engine *engine, const char *function) {
    char statements[512];
    snprintf(statements, sizeof statements,
             "import os, sys\n"
             "if 'boltzlens_host' not in sys.modules:\n"
             "    sys.dont_write_bytecode = True\n"
             "    sys.path.insert(0, os.environ['BOLTZLENS_HOST_PYTHON'])\n"
             "import boltzlens_host.entry\n"
             "boltzlens_host.entry.%s()\n",
             function);
    engine->backend->run_python(statements);
}

void bl_engine_draw(bl_engine *engine) {
    bl_error error;
    bl_frame frame = {0};
    bl_status status = bl_wire_read_frame(engine->frame_file, &frame, &error);
    if (status == BL_OK) {
        status = engine->backend->execute(&frame, &error);
        const bl_frame previous = engine->frame;
        engine->frame = frame;
        frame = previous;
    }
    bl_frame_clear(&frame);
    if (status != BL_OK) bl_wire_send(engine->socket, "broken %s", error.message);
    bl_wire_send(engine->socket, "done");
}

void bl_engine_finish(bl_engine *engine) {
    if (engine->backend) engine->backend->finish();
    engine->backend = NULL;
    end_timer(engine);
    bl_frame_clear(&engine->frame);
    bl_wire_send(engine->socket, "done");
}
