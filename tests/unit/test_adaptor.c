/* The adaptor's parts that need no Catalyst: the wire, the shield and finding files. */
#include "adaptor/locate.h"
#include "adaptor/scripts.h"
#include "adaptor/shield.h"
#include "adaptor/wire.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>
#include <locale.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

static double edges[] = {0, 0.1, 0.7};
static double vectors[] = {1, 2, 3, 4e-320, -0.0, 6};

static int write_sample(void) {
    bl_array flux = {.name = "H", .components = 3, .tuples = 2, .values = vectors};
    bl_array fields[] = {{.name = "axis_names", .components = 1, .tuples = 1, .text = ""},
                         {.name = "curve_x", .components = 1, .tuples = 0}};
    bl_product products[] = {
        {.name = "line", .dims = 1, .cells = {2, 1, 1}, .edges = {edges}, .cell_data = {1, &flux}},
        {.name = "point", .cells = {1, 1, 1}, .field_data = {2, fields}}};
    const bl_frame frame = {0.3, INT64_C(1) << 40, 7, 2, products};
    bl_error error;
    const int file = memfd_create("frame", 0);
    assert_int_equal(bl_wire_write_frame(file, &frame, &error), BL_OK);
    return file;
}

static void frame_crosses_the_wire_unchanged(void **state) {
    (void)state;
    const int file = write_sample();
    bl_error error;
    bl_frame frame = {0};
    assert_int_equal(bl_wire_read_frame(file, &frame, &error), BL_OK);
    assert_true(frame.time == 0.3 && frame.step == INT64_C(1) << 40 && frame.index == 7);
    assert_int_equal(frame.n_products, 2);
    const bl_product *line = &frame.products[0], *point = &frame.products[1];
    assert_string_equal(line->name, "line");
    assert_memory_equal(line->edges[0], edges, sizeof edges);
    assert_null(line->edges[1]);
    assert_int_equal(line->cell_data.item[0].components, 3);
    assert_memory_equal(line->cell_data.item[0].values, vectors, sizeof vectors);
    assert_string_equal(point->field_data.item[0].text, "");
    assert_null(point->field_data.item[1].text);
    bl_frame_clear(&frame);
    close(file);
}

static void frame_cut_at_any_byte_is_refused(void **state) {
    (void)state;
    const int file = write_sample();
    for (off_t size = lseek(file, 0, SEEK_END) - 1; size >= 0; size--) {
        bl_error error;
        bl_frame frame = {0};
        assert_int_equal(ftruncate(file, size), 0);
        assert_int_equal(bl_wire_read_frame(file, &frame, &error), BL_FAILED);
        bl_frame_clear(&frame);
    }
    close(file);
}

static void last_words_outlive_a_peer_with_unread_messages(void **state) {
    (void)state;
    int ends[2];
    bl_message message;
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends), 0);
    assert_int_equal(bl_wire_receive(ends[0], 0, &message), BL_WIRE_SILENT);
    bl_wire_send(ends[0], "frame");
    bl_wire_send(ends[1], "running %d", 2);
    close(ends[1]);
    assert_int_equal(bl_wire_receive(ends[0], 0, &message), BL_WIRE_MESSAGE);
    assert_string_equal(bl_wire_match(&message, "running"), "2");
    assert_null(bl_wire_match(&message, "run"));
    assert_int_equal(bl_wire_receive(ends[0], 0, &message), BL_WIRE_CLOSED);
    bl_wire_send(ends[0], "finish"); /* which must raise no SIGPIPE */
    close(ends[0]);
}

static volatile sig_atomic_t caught;

static void note_signal(int number) {
    caught = number;
}

static void shield_undoes_what_paraview_changes(void **state) {
    (void)state;
    char before[BL_PATH_SIZE], after[BL_PATH_SIZE];
    assert_non_null(getcwd(before, sizeof before));
    signal(SIGTERM, note_signal);
    fesetround(FE_DOWNWARD);

    bl_shield shield;
    bl_shield_raise(&shield, true);
    assert_int_equal(fegetround(), FE_TONEAREST);
    signal(SIGTERM, SIG_DFL);
    raise(SIGTERM); /* held back for the solver's handler */
    fesetround(FE_UPWARD);
    setlocale(LC_ALL, "C.UTF-8");
    assert_int_equal(chdir("/"), 0);
    bl_shield_lower(&shield);

    assert_int_equal(caught, SIGTERM);
    assert_int_equal(fegetround(), FE_DOWNWARD);
    assert_string_equal(setlocale(LC_ALL, NULL), "C");
    assert_string_equal(getcwd(after, sizeof after), before);
    fesetround(FE_TONEAREST);
}

static void pipelines_are_found_by_name_or_path(void **state) {
    (void)state;
    bl_error error;
    char path[BL_PATH_SIZE];
    assert_int_equal(bl_locate_pipeline("steady_state", path, &error), BL_OK);
    assert_non_null(strstr(path, "/share/boltzlens/pipelines/steady_state.py"));
    assert_int_equal(bl_locate_pipeline("steady_sate", path, &error), BL_BAD_INPUT);
    assert_non_null(strstr(error.message, "did you mean 'steady_state'?"));
    assert_int_equal(bl_locate_pipeline("no such.py", path, &error), BL_BAD_INPUT);
    assert_non_null(strstr(error.message, "/no such.py': No such file"));
    assert_int_equal(bl_locate_pipeline("/", path, &error), BL_BAD_INPUT);
    assert_int_equal(bl_locate("share/boltzlens/nothing", path, &error), BL_FAILED);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frame_crosses_the_wire_unchanged),
        cmocka_unit_test(frame_cut_at_any_byte_is_refused),
        cmocka_unit_test(last_words_outlive_a_peer_with_unread_messages),
        cmocka_unit_test(shield_undoes_what_paraview_changes),
        cmocka_unit_test(pipelines_are_found_by_name_or_path),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
