/* boltzlens replay */
#include "adaptor/adaptor.h"
#include "base/collective.h"
#include "base/file.h"
#include "base/log.h"
#include "base/memory.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/stored.h"
#include "io/page.h"
#include "io/series.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* For a run that named none: the pipeline that draws each kind of product. */
static char *const usual_pipelines[] = {
    [BL_SLICE] = "phase_space", [BL_ANGULAR_MOMENTS] = "moments", [BL_ENERGY_MOMENTS] = "moments",
    [BL_INTEGRAL] = "moments",  [BL_LIMITER_MAP] = "limiter",     [BL_MATTER_MAP] = "matter",
    [BL_EXCHANGE] = "heating",  [BL_CLOSURES] = "closures",       [BL_CROSSING] = "crossing"};
enum { KINDS = sizeof usual_pipelines / sizeof *usual_pipelines };

typedef struct {
    const char *directory;
    int n_pipelines, n_overrides;
    char **pipelines;
    const char **overrides;
    char *listing; /* the override that names the pipelines, and so gives them their arguments */
} request;

static bool starts_with(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static bl_status list_pipelines(request *asked, bl_error *error) {
    static const char key[] = "catalyst.pipelines=";
    size_t size = sizeof key;
    for (int i = 0; i < asked->n_pipelines; i++) size += strlen(asked->pipelines[i]) + 3;
    BL_TRY(BL_NEW(asked->listing, size, error));
    char *end = stpcpy(asked->listing, key);
    for (int i = 0; i < asked->n_pipelines; i++) {
        const char *quote = strchr(asked->pipelines[i], '"') ? "'" : "\"";
        end = stpcpy(stpcpy(stpcpy(stpcpy(end, quote), asked->pipelines[i]), quote), ",");
    }
    asked->overrides[asked->n_overrides++] = asked->listing;
    return BL_OK;
}

static bl_status read_request(int argc, char **argv, request *asked, bl_error *error) {
    BL_TRY(bl_take_flags(&argc, argv, 0, NULL, error));
    if (argc == 0)
        return BL_FAIL(error, BL_BAD_INPUT, "no directory was given; --help shows the usage");
    asked->directory = argv[0];
    BL_TRY(BL_NEW(asked->pipelines, argc, error));
    BL_TRY(BL_NEW(asked->overrides, argc, error));
    for (int i = 1; i < argc; i++) {
        if (strchr(argv[i], '=') && access(argv[i], F_OK) != 0)
            asked->overrides[asked->n_overrides++] = argv[i];
        else
            asked->pipelines[asked->n_pipelines++] = argv[i];
    }
    return asked->n_pipelines > 0 ? list_pipelines(asked, error) : BL_OK;
}

static bool sets_view(const bl_deck *deck, const char *override) {
    for (int p = 0; p < deck->n_products; p++) {
        const bl_deck_product *product = &deck->products[p];
        for (int v = 0; v < product->n_views; v++) {
            char key[3 * BL_NAME_SIZE];
            snprintf(key, sizeof key, "product.%s.%s=", product->name, product->views[v].key);
            if (starts_with(override, key)) return true;
        }
    }
    return false;
}

static bl_status check_overrides(const request *asked, const bl_deck *deck, bl_error *error) {
    for (int i = 0; i < asked->n_overrides; i++)
        if (!starts_with(asked->overrides[i], "catalyst.") && !sets_view(deck, asked->overrides[i]))
            return BL_FAIL(error, BL_BAD_INPUT,
                           "'%s' cannot change stored products: replay takes the keys of "
                           "[catalyst], and those that set how a product is drawn",
                           asked->overrides[i]);
    return BL_OK;
}

static bl_status set_view(bl_arrays *fields, const bl_view_setting *view, bl_error *error) {
    bl_array *stored = bl_arrays_find(fields, view->key);
    if (stored) {
        free(stored->values);
        free(stored->text);
        *stored = fields->item[--fields->count];
    }
    return view->text ? bl_arrays_add_text(fields, view->key, view->text, error)
                      : bl_arrays_add(fields, view->key, 1, 1, &view->number, error);
}

static bl_status set_views(const bl_deck *deck, bl_product *product, bl_error *error) {
    for (int p = 0; p < deck->n_products; p++) {
        const bl_deck_product *named = &deck->products[p];
        if (strcmp(named->name, product->name) != 0) continue;
        for (int v = 0; v < named->n_views; v++)
            BL_TRY(set_view(&product->field_data, &named->views[v], error));
    }
    return BL_OK;
}

/* There is no run to steer, but a trigger may still say where to stop. */
static bool asks_to_stop(bl_adaptor *adaptor) {
    bool stop = false;
    char command[BL_COMMAND_SIZE];
    while (bl_adaptor_next_command(adaptor, command)) stop |= strcmp(command, "stop") == 0;
    return stop;
}

static bl_status draw_frames(const char *directory, const bl_deck *deck, int count,
                             bl_adaptor *adaptor, bl_error *error) {
    bl_status status = BL_OK;
    for (int index = 0; index < count && status == BL_OK && !asks_to_stop(adaptor); index++) {
        bl_frame frame = {0};
        status = bl_series_read(directory, index, &frame, error);
        for (int p = 0; p < frame.n_products && status == BL_OK; p++)
            status = set_views(deck, &frame.products[p], error);
        if (status == BL_OK && frame.n_products > 0) bl_adaptor_send(adaptor, &frame);
        bl_frame_clear(&frame);
        if (isatty(STDOUT_FILENO)) printf("frame %d of %d\r", index + 1, count);
        fflush(stdout);
        while (bl_adaptor_busy(adaptor, INFINITY)) {
        }
    }
    return status;
}

static int list_usual_pipelines(const bl_deck *deck, char *usual[KINDS]) {
    int count = 0;
    for (int p = 0; p < deck->n_products; p++) {
        char *pipeline = usual_pipelines[deck->products[p].kind];
        int place = 0;
        while (place < count && strcmp(usual[place], pipeline) != 0) place++;
        if (place == count) usual[count++] = pipeline;
    }
    return count;
}

static bl_deck_catalyst choose_settings(const request *asked, const bl_deck *deck,
                                        char *usual[KINDS]) {
    bl_deck_catalyst settings = deck->catalyst;
    bool live_asked_for = false;
    for (int i = 0; i < asked->n_overrides; i++)
        live_asked_for |= starts_with(asked->overrides[i], "catalyst.live=");
    settings.live &= live_asked_for;
    if (asked->n_pipelines > 0) {
        settings.origin = NULL;
    } else if (settings.n_pipelines == 0 && !settings.live) {
        settings.n_pipelines = list_usual_pipelines(deck, usual);
        settings.pipelines = usual;
    }
    return settings;
}

static bl_status draw(const request *asked, const bl_deck *deck, int count, bl_error *error) {
    char *usual[KINDS];
    const bl_deck_catalyst settings = choose_settings(asked, deck, usual);
    bl_adaptor *adaptor = NULL;
    BL_TRY(bl_adaptor_new(&settings, asked->directory, &adaptor, error));
    const bl_status status = draw_frames(asked->directory, deck, count, adaptor, error);
    bl_adaptor_finish(adaptor, INFINITY);
    const bl_adaptor_counts counts = bl_adaptor_get_counts(adaptor);
    bl_adaptor_release(adaptor);

    bl_error page_error;
    if (bl_page_write(asked->directory, &page_error) != BL_OK) bl_warn("%s", page_error.message);
    BL_TRY(status);
    printf("Replayed %d of %d frames through %s. The pictures are in %s/index.html\n",
           counts.frames, count, counts.backend, asked->directory);
    if (counts.failures == 0) return BL_OK;
    return BL_FAIL(error, BL_PIPELINE_FAILED, "%d of the pipelines failed, as shown above",
                   counts.failures);
}

static bl_status replay(const request *asked, bl_error *error) {
    int count = 0;
    if (access(asked->directory, F_OK) != 0)
        return BL_FAIL(error, BL_BAD_INPUT, "there is no directory '%s'", asked->directory);
    if (bl_series_count(asked->directory, &count, error) != BL_OK) return BL_BAD_INPUT;
    if (count == 0)
        return BL_FAIL(error, BL_BAD_INPUT,
                       "'%s' holds no stored products: give the output directory of a run that "
                       "had output.vtk = on",
                       asked->directory);
    bl_deck *deck = NULL;
    BL_TRY(
        bl_read_stored_deck(asked->directory, asked->n_overrides, asked->overrides, &deck, error));
    bl_status status = check_overrides(asked, deck, error);
    if (status == BL_OK) status = draw(asked, deck, count, error);
    bl_deck_release(deck);
    return status;
}

bl_status bl_command_replay(int argc, char **argv, bl_error *error) {
    request asked = {0};
    bl_status status = read_request(argc, argv, &asked, error);
    if (status == BL_OK && bl_rank(MPI_COMM_WORLD) == 0) status = replay(&asked, error);
    free(asked.pipelines);
    free(asked.overrides);
    free(asked.listing);
    return bl_agree(MPI_COMM_WORLD, status, error);
}
