/* VTK series: what is written reads back, and damage is reported. */
#include "base/file.h"
#include "base/memory.h"
#include "io/prune.h"
#include "io/series.h"

#include <ftw.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

static char directory[32];
static bl_error error;

static void succeeds(bl_status status) {
    if (status != BL_OK) fail_msg("%s", error.message);
}

static int make_directory(void **state) {
    (void)state;
    snprintf(directory, sizeof directory, "series_XXXXXX");
    return mkdtemp(directory) ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *place) {
    (void)info, (void)type, (void)place;
    return remove(path);
}

static int remove_directory(void **state) {
    (void)state;
    return nftw(directory, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static const char *inside(const char *name) {
    static char path[BL_PATH_SIZE];
    succeeds(bl_path(path, &error, "%s/%s", directory, name));
    return path;
}

static bool exists(const char *name) {
    return access(inside(name), F_OK) == 0;
}

static char *contents(const char *name, size_t *size) {
    static char *bytes; /* gcc 12 takes an automatic one for a dangling pointer */
    succeeds(bl_read_file(inside(name), 1 << 24, &bytes, size, &error));
    return bytes;
}

static bl_frame sample(const char *name, int index, int dims, int cells) {
    bl_frame frame = {.time = index / 3.0, .step = 7 * index, .index = index, .n_products = 1};
    succeeds(BL_NEW(frame.products, 1, &error));
    bl_product *product = frame.products;
    *product = (bl_product){.dims = dims, .cells = {1, 1, 1}};
    snprintf(product->name, sizeof product->name, "%s", name);
    for (int k = 0; k < dims; k++) {
        product->cells[k] = cells + k;
        succeeds(BL_NEW(product->edges[k], cells + k + 1, &error));
        for (int i = 0; i <= cells + k; i++) product->edges[k][i] = k + i / 7.0 * i;
    }
    const int64_t count = bl_product_cells(product);
    succeeds(bl_arrays_add(&product->cell_data, "a<\"&>", 3, count, NULL, &error));
    for (int64_t i = 0; i < 3 * count; i++)
        product->cell_data.item[0].values[i] = 1 / (double)(i + index + 1);
    bl_arrays *fields = &product->field_data;
    succeeds(bl_arrays_add(fields, "TimeValue", 1, 1, &frame.time, &error));
    succeeds(bl_arrays_add(fields, "step", 1, 1, &(double){7.0 * index}, &error));
    succeeds(bl_arrays_add_text(fields, "label", "</VTKFile> \xc2\xb5", &error));
    succeeds(bl_arrays_add_text(fields, "empty", "", &error));
    return frame;
}

static void cut_frames(int frames) {
    bl_manifest manifest;
    succeeds(bl_manifest_read(directory, &manifest, &error));
    succeeds(bl_prune(&manifest, &(bl_cut){.frames = frames, .steps = frames - 1}, &error));
    bl_manifest_clear(&manifest);
}

static void write_frames(const char *name, int first, int end) {
    cut_frames(first);
    bl_series *series = NULL;
    succeeds(bl_series_new(directory, &series, &error));
    for (int index = first; index < end; index++) {
        bl_frame frame = sample(name, index, 2, 2);
        succeeds(bl_series_write(series, &frame, &error));
        bl_frame_clear(&frame);
    }
    bl_series_release(series);
}

static int frames_stored(void) {
    int count = -1;
    succeeds(bl_series_count(directory, &count, &error));
    return count;
}

static void assert_same_arrays(const bl_arrays *found, const bl_arrays *expected) {
    assert_int_equal(found->count, expected->count);
    for (int k = 0; k < expected->count; k++) {
        const bl_array *a = &found->item[k];
        const bl_array *b = &expected->item[k];
        assert_string_equal(a->name, b->name);
        assert_true(a->components == b->components && a->tuples == b->tuples);
        if (b->text)
            assert_string_equal(a->text, b->text);
        else
            assert_memory_equal(a->values, b->values, b->tuples * b->components * sizeof(double));
    }
}

/* The line's array is exactly three blocks long, and the box's a little over one. */
static void products_read_back_bit_for_bit(void **state) {
    (void)state;
    const int cells[] = {0, 1 << 17, 1, 35};
    bl_series *series = NULL;
    succeeds(bl_series_new(directory, &series, &error));
    for (int dims = 0; dims <= 3; dims++) {
        bl_frame written = sample("a&b", dims, dims, cells[dims]);
        bl_frame read;
        succeeds(bl_series_write(series, &written, &error));
        succeeds(bl_series_read(directory, dims, &read, &error));
        assert_true(read.time == written.time && read.step == written.step && read.n_products == 1);
        assert_string_equal(read.products->name, "a&b");
        assert_int_equal(read.products->dims, dims);
        assert_memory_equal(read.products->cells, written.products->cells, 3 * sizeof(int));
        for (int k = 0; k < dims; k++)
            assert_memory_equal(read.products->edges[k], written.products->edges[k],
                                (cells[dims] + k + 1) * sizeof(double));
        assert_same_arrays(&read.products->cell_data, &written.products->cell_data);
        assert_same_arrays(&read.products->field_data, &written.products->field_data);
        bl_frame_clear(&read);
        bl_frame_clear(&written);
    }
    bl_series_release(series);
    assert_int_equal(frames_stored(), 4);
}

static void a_restart_gives_the_unbroken_index(void **state) {
    (void)state;
    size_t size = 0;
    write_frames("f", 0, 300);
    char *unbroken = contents("f.pvd", &size);
    const char *second = strstr(strstr(unbroken, "f/f_00000.vtr"), "timestep=\"");
    assert_true(strtod(second + strlen("timestep=\""), NULL) == 1 / 3.0);
    write_frames("f", 256, 256);
    assert_int_equal(frames_stored(), 256);
    assert_true(exists("f/f_00255.vtr") && !exists("f/f_00256.vtr"));
    write_frames("f", 250, 300);
    char *resumed = contents("f.pvd", &size);
    assert_string_equal(resumed, unbroken);
    free(resumed);
    free(unbroken);
}

static void a_series_may_start_late_but_not_lose_a_frame(void **state) {
    (void)state;
    write_frames("early", 0, 2);
    write_frames("late", 2, 4);
    bl_frame frame;
    succeeds(bl_series_read(directory, 3, &frame, &error));
    assert_int_equal(frame.n_products, 1);
    assert_string_equal(frame.products->name, "late");
    bl_frame_clear(&frame);
    remove(inside("late/late_00003.vtr"));
    assert_int_equal(bl_series_read(directory, 3, &frame, &error), BL_BAD_INPUT);
    assert_non_null(strstr(error.message, "late_00003.vtr"));
}

static void only_our_files_are_removed(void **state) {
    (void)state;
    write_frames("f", 0, 2);
    const char *const others[] = {"mine.pvd", "f/notes.txt", "f/f_00007.vtr", "f/g_00000.vtr"};
    for (int k = 0; k < 4; k++) succeeds(bl_write_file(inside(others[k]), "<a/>", 4, &error));
    succeeds(bl_write_file(inside("f/f_00002.vtr.tmp"), "", 0, &error));
    succeeds(bl_manifest_claim(directory, "f/f_00002.vtr", &error));
    succeeds(bl_append_file(inside(BL_MANIFEST_FILE), "+ f/../mine.pvd\n+ f/notes.txt", &error));
    cut_frames(0);
    for (int k = 0; k < 4; k++) assert_true(exists(others[k]));
    assert_false(exists("f.pvd") || exists("f/f_00000.vtr") || exists("f/f_00002.vtr.tmp"));
    assert_int_equal(frames_stored(), 0);
}

static void a_name_cannot_leave_the_directory(void **state) {
    (void)state;
    const char *const names[] = {"", "..", "a/b"};
    bl_series *series = NULL;
    succeeds(bl_series_new(directory, &series, &error));
    for (int k = 0; k < 3; k++) {
        bl_frame frame = sample(names[k], 0, 0, 0);
        assert_int_equal(bl_series_write(series, &frame, &error), BL_BAD_INPUT);
        bl_frame_clear(&frame);
    }
    bl_series_release(series);
}

/* Returns whether the file was refused. If it was not, the damage must have spared the values. */
static bool refused(const char *bytes, size_t size, const bl_array *values) {
    FILE *file = fopen(inside("f/f_00000.vtr"), "r+be");
    assert_true(file && fwrite(bytes, 1, size, file) == size);
    assert_true(ftruncate(fileno(file), (off_t)size) == 0 && fclose(file) == 0);
    bl_frame frame;
    const bl_status status = bl_series_read(directory, 0, &frame, &error);
    if (status != BL_OK) {
        assert_int_equal(status, BL_BAD_INPUT);
        assert_non_null(strstr(error.message, "f_00000.vtr"));
        return true;
    }
    assert_memory_equal(frame.products->cell_data.item[0].values, values->values,
                        3 * values->tuples * sizeof(double));
    bl_frame_clear(&frame);
    return false;
}

static void damaged_frames_are_refused(void **state) {
    (void)state;
    write_frames("f", 0, 1);
    bl_frame original = sample("f", 0, 2, 2);
    const bl_array *values = original.products->cell_data.item;
    size_t size = 0;
    char *bytes = contents("f/f_00000.vtr", &size);
    assert_false(refused(bytes, size, values));
    for (size_t length = 0; length < size - 1; length += 3)
        assert_true(refused(bytes, length, values));
    size_t caught = 0;
    for (size_t at = 0; at < size; at++) {
        bytes[at] ^= (char)(1 << at % 8);
        caught += refused(bytes, size, values);
        bytes[at] ^= (char)(1 << at % 8);
    }
    assert_true(caught > size / 2);
    free(bytes);
    bl_frame_clear(&original);
}

static void a_damaged_or_missing_index_is_made_again(void **state) {
    (void)state;
    write_frames("f", 0, 4);
    size_t size = 0;
    char *whole = contents("f.pvd", &size);
    /* This ends within the third of the four entries. */
    assert_int_equal(truncate(inside("f.pvd"), (off_t)size - 130), 0);
    assert_int_equal(frames_stored(), 2);
    for (int missing = 0; missing < 2; missing++) {
        if (missing) assert_int_equal(remove(inside("f.pvd")), 0);
        cut_frames(4);
        char *mended = contents("f.pvd", &size);
        assert_string_equal(mended, whole);
        free(mended);
    }
    free(whole);
}

#define IN_DIRECTORY(test) cmocka_unit_test_setup_teardown(test, make_directory, remove_directory)

int main(void) {
    const struct CMUnitTest tests[] = {
        IN_DIRECTORY(products_read_back_bit_for_bit),
        IN_DIRECTORY(a_restart_gives_the_unbroken_index),
        IN_DIRECTORY(a_series_may_start_late_but_not_lose_a_frame),
        IN_DIRECTORY(only_our_files_are_removed),
        IN_DIRECTORY(a_name_cannot_leave_the_directory),
        IN_DIRECTORY(damaged_frames_are_refused),
        IN_DIRECTORY(a_damaged_or_missing_index_is_made_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
