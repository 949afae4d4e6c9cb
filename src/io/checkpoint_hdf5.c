/* The few things that a checkpoint asks of HDF5. Strings have a fixed length and datasets are
 * contiguous, since HDF5 keeps no checksum of its heap of strings or of its older chunk index. */
#include "io/checkpoint_parts.h"

#include "base/memory.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

static const char hash_name[] = "xxh3";

typedef struct {
    bl_error *error;
    int system_error; /* an errno, or 0 */
} diagnosis;

/* HDF5's file driver quotes the errno of a system call that failed, after the file's name. */
static herr_t read_entry(unsigned depth, const H5E_error2_t *entry, void *context) {
    static const char mark[] = ", errno = ";
    diagnosis *found = context;
    if (!entry->desc) return 0;
    if (depth == 0)
        bl_error_set(found->error, "%.*s", (int)strcspn(entry->desc, ":\n"), entry->desc);
    for (const char *at = entry->desc; (at = strstr(at, mark)); at++)
        found->system_error = (int)strtol(at + strlen(mark), NULL, 10);
    return 0;
}

hid_t bl_h5_check(bl_h5 *h5, hid_t result) {
    const int cause = errno;
    errno = 0;
    if (result >= 0 || h5->status != BL_OK) return result;
    diagnosis found = {h5->error, bl_is_disk_fault(cause) ? cause : 0};
    bl_error_set(h5->error, "HDF5 failed");
    H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, read_entry, &found);
    /* A failure of the system says nothing about the file. */
    h5->status = found.system_error ? BL_FAILED : h5->fault;
    if (found.system_error) bl_error_set(h5->error, "%s", strerror(found.system_error));
    return result;
}

void bl_h5_drop(bl_h5 *h5, hid_t id) {
    if (id >= 0) bl_h5_check(h5, H5Idec_ref(id));
}

bool bl_h5_require(bl_h5 *h5, bool condition, const char *format, ...) {
    if (!condition && h5->status == BL_OK) {
        h5->status = h5->fault;
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(h5->error->message, sizeof h5->error->message, format, arguments);
        va_end(arguments);
    }
    return h5->status == BL_OK;
}

static void *allocate(bl_h5 *h5, size_t bytes, const char *what) {
    if (h5->status != BL_OK) return NULL;
    void *memory = bl_alloc(bytes + 1, 1, what, h5->error);
    if (!memory) h5->status = BL_FAILED;
    return memory;
}

static hid_t access_list(bl_h5 *h5) {
    errno = 0;
    const hid_t list = bl_h5_check(h5, H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 10, 7) && !(H5_VERS_MINOR == 12 && H5_VERS_RELEASE == 0)
    /* A named file never changes, and many parallel file systems have no locks. */
    bl_h5_check(h5, H5Pset_file_locking(list, false, true));
#endif
    return list;
}

/* HDF5 builds the file in a buffer of ours, which outlives it. H5Fget_file_image would be simpler,
 * but in HDF5 1.10 it spoils the superblock's checksum. */
static void *grow_image(void *bytes, size_t size, H5FD_file_image_op_t operation, void *context) {
    (void)operation;
    void *grown = realloc(bytes, size);
    if (grown) *(bl_h5_image *)context = (bl_h5_image){grown, size};
    return grown;
}

static herr_t keep_image(void *bytes, H5FD_file_image_op_t operation, void *context) {
    (void)bytes, (void)operation, (void)context;
    return 0;
}

static void *share_context(void *context) {
    return context;
}

static herr_t keep_context(void *context) {
    (void)context;
    return 0;
}

bl_h5 bl_h5_create(bl_h5_image *image, bl_error *error) {
    bl_h5 h5 = {.fault = BL_FAILED, .error = error};
    *image = (bl_h5_image){0};
    H5FD_file_image_callbacks_t callbacks = {.image_realloc = grow_image,
                                             .image_free = keep_image,
                                             .udata_copy = share_context,
                                             .udata_free = keep_context,
                                             .udata = image};
    const hid_t list = access_list(&h5);
    /* The oldest format with checksums on all metadata, so that the most programs read it. */
    bl_h5_check(&h5, H5Pset_libver_bounds(list, H5F_LIBVER_V18, H5F_LIBVER_V18));
    bl_h5_check(&h5, H5Pset_fapl_core(list, 4096, false));
    /* With no space held in hand, the file's size is known before it is closed. */
    bl_h5_check(&h5, H5Pset_meta_block_size(list, 0));
    bl_h5_check(&h5, H5Pset_small_data_block_size(list, 0));
    bl_h5_check(&h5, H5Pset_sieve_buf_size(list, 0));
    bl_h5_check(&h5, H5Pset_file_image_callbacks(list, &callbacks));
    /* HDF5 first looks for a file of this name, and this one cannot exist. */
    h5.file = bl_h5_check(&h5, H5Fcreate("/dev/null/image", H5F_ACC_TRUNC, H5P_DEFAULT, list));
    bl_h5_drop(&h5, list);
    return h5;
}

bl_h5 bl_h5_open(const char *path, bl_error *error) {
    bl_h5 h5 = {.fault = BL_BAD_INPUT, .error = error};
    const hid_t list = access_list(&h5);
    h5.file = bl_h5_check(&h5, H5Fopen(path, H5F_ACC_RDONLY, list));
    bl_h5_drop(&h5, list);
    return h5;
}

bl_status bl_h5_close(bl_h5 *h5) {
    if (h5->file >= 0) bl_h5_check(h5, H5Fclose(h5->file));
    h5->file = H5I_INVALID_HID;
    return h5->status;
}

bool bl_h5_has(bl_h5 *h5, const char *name) {
    return bl_h5_check(h5, H5Lexists(h5->file, name, H5P_DEFAULT)) > 0;
}

void bl_h5_put_group(bl_h5 *h5, const char *name) {
    bl_h5_drop(h5,
               bl_h5_check(h5, H5Gcreate2(h5->file, name, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT)));
}

void bl_h5_put_number(bl_h5 *h5, const char *owner, const char *name, hid_t type,
                      const void *value) {
    const hid_t space = bl_h5_check(h5, H5Screate(H5S_SCALAR));
    const hid_t attribute =
        bl_h5_check(h5, H5Acreate_by_name(h5->file, owner, name, type, space, H5P_DEFAULT,
                                          H5P_DEFAULT, H5P_DEFAULT));
    bl_h5_check(h5, H5Awrite(attribute, type, value));
    bl_h5_drop(h5, attribute);
    bl_h5_drop(h5, space);
}

void bl_h5_get_number(bl_h5 *h5, const char *owner, const char *name, hid_t type, void *value) {
    if (h5->status != BL_OK) return;
    const hid_t attribute =
        bl_h5_check(h5, H5Aopen_by_name(h5->file, owner, name, H5P_DEFAULT, H5P_DEFAULT));
    const hid_t space = bl_h5_check(h5, H5Aget_space(attribute));
    if (bl_h5_require(h5, H5Sget_simple_extent_npoints(space) == 1, "'%s' is not one value", name))
        bl_h5_check(h5, H5Aread(attribute, type, value));
    bl_h5_drop(h5, space);
    bl_h5_drop(h5, attribute);
}

void bl_h5_put_int(bl_h5 *h5, const char *owner, const char *name, int value) {
    bl_h5_put_number(h5, owner, name, H5T_NATIVE_INT, &value);
}

int bl_h5_get_int(bl_h5 *h5, const char *owner, const char *name, int least, int most) {
    int value = least;
    bl_h5_get_number(h5, owner, name, H5T_NATIVE_INT, &value);
    const bool valid = least <= value && value <= most;
    return bl_h5_require(h5, valid, "'%s' of '%s' is %d", name, owner, value) ? value : least;
}

bl_h5_path bl_h5_child(const char *parent, const char *name) {
    bl_h5_path path;
    snprintf(path.text, sizeof path.text, "%.*s/%.*s", 2 * BL_NAME_SIZE - 1, parent,
             BL_NAME_SIZE - 1, name);
    return path;
}

bl_h5_path bl_h5_item(const char *list, int index) {
    char name[BL_NAME_SIZE];
    snprintf(name, sizeof name, "%d", index);
    return bl_h5_child(list, name);
}

void bl_h5_put_list(bl_h5 *h5, const char *name, int count) {
    bl_h5_put_group(h5, name);
    bl_h5_put_int(h5, name, "count", count);
}

/* `size` counts the terminator. */
static hid_t string_type(bl_h5 *h5, size_t size) {
    const hid_t type = bl_h5_check(h5, H5Tcopy(H5T_C_S1));
    bl_h5_check(h5, H5Tset_size(type, size));
    bl_h5_check(h5, H5Tset_cset(type, H5T_CSET_UTF8));
    return type;
}

void bl_h5_put_label(bl_h5 *h5, const char *owner, const char *name, const char *label) {
    const hid_t type = string_type(h5, strlen(label) + 1);
    bl_h5_put_number(h5, owner, name, type, label);
    bl_h5_drop(h5, type);
}

void bl_h5_get_label(bl_h5 *h5, const char *owner, const char *name, char label[BL_NAME_SIZE]) {
    const hid_t type = string_type(h5, BL_NAME_SIZE);
    label[0] = '\0';
    bl_h5_get_number(h5, owner, name, type, label);
    bl_h5_drop(h5, type);
}

/* Takes over `space`. */
static void put_dataset(bl_h5 *h5, const char *name, hid_t type, hid_t space, const void *data,
                        size_t bytes) {
    const hid_t dataset = bl_h5_check(
        h5, H5Dcreate2(h5->file, name, type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
    if (bytes > 0) bl_h5_check(h5, H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, data));
    bl_h5_drop(h5, dataset);
    bl_h5_drop(h5, space);
    const uint64_t hash = XXH3_64bits(data, bytes);
    bl_h5_put_number(h5, name, hash_name, H5T_NATIVE_UINT64, &hash);
}

/* Reads the stored bytes as they are, and adds a terminator. */
static void *get_dataset(bl_h5 *h5, const char *name, size_t *bytes) {
    uint64_t hash = 0;
    *bytes = 0;
    bl_h5_get_number(h5, name, hash_name, H5T_NATIVE_UINT64, &hash);
    if (h5->status != BL_OK) return NULL;
    const hid_t dataset = bl_h5_check(h5, H5Dopen2(h5->file, name, H5P_DEFAULT));
    const hid_t type = bl_h5_check(h5, H5Dget_type(dataset));
    const hid_t space = bl_h5_check(h5, H5Dget_space(dataset));
    const bool too_large =
        __builtin_mul_overflow(H5Sget_simple_extent_npoints(space), H5Tget_size(type), bytes);
    bl_h5_require(h5, !too_large && *bytes < PTRDIFF_MAX, "'%s' has an impossible size", name);
    void *data = allocate(h5, *bytes, name);
    if (data && bl_h5_check(h5, H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, data)) >= 0)
        bl_h5_require(h5, XXH3_64bits(data, *bytes) == hash, "'%s' does not match its hash", name);
    bl_h5_drop(h5, space);
    bl_h5_drop(h5, type);
    bl_h5_drop(h5, dataset);
    if (h5->status == BL_OK) return data;
    free(data);
    *bytes = 0;
    return NULL;
}

void bl_h5_put_values(bl_h5 *h5, const char *name, int64_t count, const double values[]) {
    const hsize_t size = (hsize_t)count;
    put_dataset(h5, name, H5T_NATIVE_DOUBLE, bl_h5_check(h5, H5Screate_simple(1, &size, NULL)),
                values, size * sizeof(double));
}

double *bl_h5_get_values(bl_h5 *h5, const char *name, int64_t *count) {
    size_t bytes = 0;
    double *values = get_dataset(h5, name, &bytes);
    *count = (int64_t)(bytes / sizeof(double));
    return values;
}

void bl_h5_put_text(bl_h5 *h5, const char *name, const char *text) {
    const size_t size = strlen(text) + 1;
    const hid_t type = string_type(h5, size);
    put_dataset(h5, name, type, bl_h5_check(h5, H5Screate(H5S_SCALAR)), text, size);
    bl_h5_drop(h5, type);
}

char *bl_h5_get_text(bl_h5 *h5, const char *name) {
    size_t bytes = 0;
    return get_dataset(h5, name, &bytes);
}

void bl_checkpoint_quiet_exit(void) {
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
}
