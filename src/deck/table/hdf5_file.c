/* A table from the datasets of an HDF5 file. */
#include "deck/nearest.h"
#include "deck/table/table.h"

#include <float.h>
#include <hdf5.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

typedef struct {
    bl_table *table;
    hid_t file;
    bl_arena scratch;
    bl_error *error;
    /* The open dataset. */
    const char *name;
    hid_t id;
    int rank;
    hsize_t shape[H5S_MAX_RANK];
    double size;
    bool single; /* of 32-bit precision, or less */
} reader;

#define REFUSE(r, format, ...)                                                                     \
    BL_REFUSE((r)->table->shown.file, (r)->error, "dataset '%s' " format, BL_EXCERPT((r)->name),   \
              __VA_ARGS__)

bool bl_is_hdf5(const char *path) {
    struct stat status;
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rb") : NULL;
    bool found = false;
    char mark[8];
    /* A block of the writer's own, as MATLAB's is, may come before the signature. */
    for (long at = 0; file && !found && at < status.st_size; at = at ? 2 * at : 512)
        found = fseek(file, at, SEEK_SET) == 0 && fread(mark, sizeof mark, 1, file) == 1 &&
                memcmp(mark, "\211HDF\r\n\032\n", sizeof mark) == 0;
    if (file) fclose(file);
    return found;
}

static bl_short_text list_of(const hsize_t *numbers, int count) {
    bl_short_text list = {{0}};
    for (int i = 0; i < count; i++) {
        const size_t used = strlen(list.text);
        snprintf(list.text + used, sizeof list.text - used, "%s%llu", i ? ", " : "",
                 (unsigned long long)numbers[i]);
    }
    return list;
}

static herr_t offer(hid_t group, const char *name, const H5L_info_t *link, void *guess) {
    (void)group;
    (void)link;
    bl_guess_offer(guess, BL_EXCERPT(name));
    return 0;
}

static bl_status refuse_name(const reader *r) {
    const hid_t object = H5Oopen(r->file, r->name, H5P_DEFAULT);
    bl_guess guess = {.word = r->name};
    if (object >= 0) H5Oclose(object);
    if (object >= 0) return REFUSE(r, "is a group; give %s", "the path of a dataset in it");
    if (H5Lexists(r->file, r->name, H5P_DEFAULT) > 0)
        return REFUSE(r, "cannot be opened: %s", "the file is damaged, or this is a broken link");
    H5Lvisit(r->file, H5_INDEX_NAME, H5_ITER_INC, offer, &guess);
    return REFUSE(r, "is not in the file; %s",
                  *guess.best ? bl_guess_advice(&guess).text : "it has none");
}

/* HDF5 trusts what a file says of a number's bits and of a chunk's shape, and reads out of bounds
 * if that is damaged. */
static bool is_sound_number(hid_t type) {
    enum { WIDEST = 16 }; /* bytes */
    const size_t size = H5Tget_size(type);
    const size_t precision = H5Tget_precision(type);
    const int offset = H5Tget_offset(type);
    if (size > WIDEST || precision == 0 || offset < 0 || offset + precision > 8 * size)
        return false;
    size_t sign = 0, exponent = 0, exponent_bits = 0, mantissa = 0, mantissa_bits = 0;
    if (H5Tget_class(type) != H5T_FLOAT) return true;
    H5Tget_fields(type, &sign, &exponent, &exponent_bits, &mantissa, &mantissa_bits);
    return sign < 8 * size && exponent_bits > 0 && exponent + exponent_bits <= 8 * size &&
           mantissa_bits > 0 && mantissa + mantissa_bits <= 8 * size;
}

static bool has_sound_chunks(const reader *r, const hsize_t largest[]) {
    const hid_t creation = H5Dget_create_plist(r->id);
    hsize_t chunk[H5S_MAX_RANK] = {0};
    const bool chunked = H5Pget_layout(creation) == H5D_CHUNKED;
    bool sound = !chunked || H5Pget_chunk(creation, H5S_MAX_RANK, chunk) == r->rank;
    for (int i = 0; i < r->rank; i++) sound &= chunk[i] <= largest[i];
    H5Pclose(creation);
    return sound;
}

static bl_status open_dataset(reader *r, const char *name) {
    if (r->id >= 0) H5Dclose(r->id);
    r->name = name;
    r->id = H5Dopen2(r->file, name, H5P_DEFAULT);
    if (r->id < 0) return refuse_name(r);
    const hid_t type = H5Dget_type(r->id);
    const hid_t space = H5Dget_space(r->id);
    const H5T_class_t class = H5Tget_class(type);
    r->single = class == H5T_FLOAT && H5Tget_size(type) <= sizeof(float);
    hsize_t largest[H5S_MAX_RANK] = {0};
    r->rank = H5Sget_simple_extent_dims(space, r->shape, largest);
    const bool sound = is_sound_number(type) && has_sound_chunks(r, largest);
    H5Sclose(space);
    H5Tclose(type);
    if (class != H5T_FLOAT && class != H5T_INTEGER) return REFUSE(r, "does not hold %s", "numbers");
    r->size = r->rank > 0;
    for (int i = 0; i < r->rank; i++) r->size *= (double)r->shape[i];
    if (r->size == 0) return REFUSE(r, "is %s", r->rank ? "empty" : "not an array");
    if (!sound) return REFUSE(r, "cannot be read: %s", "the file is damaged");
    if (r->size <= BL_MAX_TABLE_VALUES) return BL_OK;
    return REFUSE(r, "has %.0f values, and a deck's tables are limited to %d in all", r->size,
                  BL_MAX_TABLE_VALUES);
}

static bl_status read_numbers(const reader *r, double *numbers) {
    if (H5Dread(r->id, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, numbers) < 0)
        return REFUSE(r, "cannot be read: %s",
                      "the file is damaged, or compressed with a filter that this HDF5 lacks");
    const size_t size = (size_t)r->size;
    size_t bad = 0;
    while (bad < size && isfinite(numbers[bad])) bad++;
    if (bad == size) return BL_OK;
    hsize_t index[H5S_MAX_RANK];
    hsize_t rest = bad;
    for (int i = r->rank; i-- > 0; rest /= r->shape[i]) index[i] = rest % r->shape[i];
    return REFUSE(r, "is %s at [%s], which is not a finite number", BL_NUMBER(numbers[bad]),
                  list_of(index, r->rank).text);
}

/* Dimensions of length 1 need no axis. */
static bl_status take_shape(const reader *r) {
    bl_table *table = r->table;
    int spare = r->rank - table->shown.dims;
    int d = 0;
    for (int i = 0; i < r->rank; i++) {
        if (r->shape[i] == 1 && spare > 0)
            spare--;
        else if (d < table->shown.dims)
            table->data.axis[d++].count = (int)r->shape[i];
    }
    if (spare == 0) return BL_OK;
    return REFUSE(r,
                  "has the shape (%s), but `axes` names %d; give an axis for each dimension, "
                  "and `index` where it has no coordinate",
                  list_of(r->shape, r->rank).text, table->shown.dims);
}

static bl_status read_axis(reader *r, int d, const char *shape) {
    bl_table *table = r->table;
    const int count = table->data.axis[d].count;
    BL_TRY(open_dataset(r, table->shown.axis[d].name));
    bool is_list = false;
    for (int i = 0; i < r->rank; i++) is_list |= (double)r->shape[i] == r->size;
    if (!is_list || (r->size != count && r->size != count + 1))
        return REFUSE(r,
                      "has the shape (%s), but axis %d of '%s', whose shape is (%s), needs %d "
                      "points or %d edges; list the axes in C order, the reverse of Fortran's",
                      list_of(r->shape, r->rank).text, d + 1, BL_EXCERPT(table->shown.values),
                      shape, count, count + 1);
    double *x = NULL;
    BL_TRY(BL_ARENA_NEW(&r->scratch, x, r->size, r->error));
    BL_TRY(read_numbers(r, x));
    const int bad = bl_first_out_of_order(x, (int)r->size);
    if (bad)
        return REFUSE(r, "has %s at [%d], after %s; an axis must rise or fall, with none repeated",
                      BL_NUMBER(x[bad]), bad, BL_NUMBER(x[bad - 1]));
    bl_table_set_axis(table, d, x, (int)r->size);
    if (r->single) table->data.axis[d].slack = FLT_EPSILON;
    return BL_OK;
}

static bl_status read_datasets(reader *r, bl_arena *arena, size_t room) {
    bl_table *table = r->table;
    if (r->file < 0)
        return BL_REFUSE(table->shown.file, r->error,
                         "HDF5 cannot open this file; it is damaged, cut short, or still being "
                         "written");
    BL_TRY(open_dataset(r, table->shown.values));
    BL_TRY(take_shape(r));
    BL_TRY(bl_table_allocate(arena, table, room, r->error));
    BL_TRY(read_numbers(r, table->data.numbers));
    const bl_short_text shape = list_of(r->shape, r->rank);
    for (int d = 0; d < table->shown.dims; d++)
        if (!table->is_index[d]) BL_TRY(read_axis(r, d, shape.text));
    return BL_OK;
}

bl_status bl_table_read_hdf5(bl_arena *arena, bl_table *table, size_t room, bl_error *error) {
    reader r = {.table = table, .error = error, .id = H5I_INVALID_HID};
    bl_status status = BL_OK;
    H5E_BEGIN_TRY {
        /* Locks fail on many parallel file systems, and would keep jobs from sharing a table. */
        const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
        H5Pset_file_locking(access, false, true);
        r.file = H5Fopen(table->shown.file, H5F_ACC_RDONLY, access);
        status = read_datasets(&r, arena, room);
        if (r.id >= 0) H5Dclose(r.id);
        if (r.file >= 0) H5Fclose(r.file);
        H5Pclose(access);
    }
    H5E_END_TRY;
    bl_arena_clear(&r.scratch);
    return status;
}
