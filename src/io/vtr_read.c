#include "io/vtr.h"

#include "base/file.h"
#include "base/memory.h"
#include "io/base64.h"
#include "io/xml.h"

#include <limits.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

/* No zlib stream grows by more than this when unpacked, which bounds what a file can claim. */
enum { MOST_EXPANSION = 1032, MOST_ARRAYS = 1024 };

typedef struct {
    const char *text;
    unsigned char *decoded; /* room for any one array */
    bl_product *product;
    bl_arrays coordinates;
} reader;

/* What is left of an array's bytes, for reading counts and blocks with a check on each. */
typedef struct {
    const unsigned char *bytes;
    size_t size;
    bool short_of_bytes;
} cursor;

static const void *take(cursor *c, uint64_t size) {
    if (size > c->size) c->short_of_bytes = true;
    if (c->short_of_bytes) return NULL;
    c->bytes += size;
    c->size -= size;
    return c->bytes - size;
}

static uint64_t take_count(cursor *c) {
    uint64_t count = 0;
    const void *bytes = take(c, sizeof count);
    if (bytes) memcpy(&count, bytes, sizeof count);
    return count;
}

typedef struct {
    uint64_t blocks, block_bytes, bytes;
    cursor sizes;
} packing;

static bl_status read_packing(const reader *in, const bl_xml_tag *tag, const char *name,
                              packing *pack, bl_error *error) {
    const char *text = in->text + tag->end;
    const size_t size = bl_base64_decode(text + strspn(text, " \r\n"), in->decoded);
    pack->sizes = (cursor){in->decoded, size, false};
    pack->blocks = take_count(&pack->sizes);
    pack->block_bytes = take_count(&pack->sizes);
    const uint64_t last = take_count(&pack->sizes);
    pack->bytes = pack->blocks * pack->block_bytes - (last ? pack->block_bytes - last : 0);
    if (pack->sizes.short_of_bytes || pack->blocks > size / 8 || pack->blocks > INT_MAX ||
        pack->block_bytes > INT_MAX || last > pack->block_bytes ||
        pack->bytes / MOST_EXPANSION > size)
        return BL_FAIL(error, BL_BAD_INPUT, "the array '%s' is cut short or damaged", name);
    return BL_OK;
}

static bl_status unpack(packing *pack, const char *name, void *into, bl_error *error) {
    cursor blocks = pack->sizes;
    take(&blocks, pack->blocks * sizeof(uint64_t));
    uint64_t done = 0;
    for (uint64_t b = 0; b < pack->blocks; b++) {
        const uint64_t packed = take_count(&pack->sizes);
        const Bytef *from = take(&blocks, packed);
        uLongf size = pack->bytes - done;
        if (!from || uncompress((Bytef *)into + done, &size, from, packed) != Z_OK) break;
        done += size;
    }
    if (done == pack->bytes) return BL_OK;
    return BL_FAIL(error, BL_BAD_INPUT, "the array '%s' is cut short or damaged", name);
}

static bl_status read_text(packing *pack, const char *name, bl_arrays *arrays, bl_error *error) {
    char *text = NULL;
    BL_TRY(BL_NEW(text, pack->bytes + 1, error));
    bl_status status = unpack(pack, name, text, error);
    if (status == BL_OK) status = bl_arrays_add_text(arrays, name, text, error);
    free(text);
    return status;
}

static bl_status read_array(reader *in, const bl_xml_tag *tag, bl_arrays *arrays, bl_error *error) {
    const char *name = bl_xml_attribute(tag, "Name");
    const char *type = bl_xml_attribute(tag, "type");
    int64_t components = 0;
    int64_t tuples = 0;
    packing pack;
    if (arrays->count == MOST_ARRAYS) return BL_FAIL(error, BL_BAD_INPUT, "it has too many arrays");
    BL_TRY(bl_xml_count(tag, "NumberOfComponents", 1024, &components, error));
    BL_TRY(bl_xml_count(tag, "NumberOfTuples", INT_MAX, &tuples, error));
    BL_TRY(read_packing(in, tag, name, &pack, error));
    if (strcmp(type, "String") == 0 && arrays == &in->product->field_data)
        return read_text(&pack, name, arrays, error);
    if (strcmp(type, "Float64") != 0 || components == 0 ||
        pack.bytes != (uint64_t)(tuples * components) * sizeof(double))
        return BL_FAIL(error, BL_BAD_INPUT, "the array '%s' has not the size or type it should",
                       name);
    BL_TRY(bl_arrays_add(arrays, name, (int)components, tuples, NULL, error));
    return unpack(&pack, name, arrays->item[arrays->count - 1].values, error);
}

static bl_status check_encoding(const bl_xml_tag *tag, bl_error *error) {
    static const char *const expected[][2] = {{"type", "RectilinearGrid"},
                                              {"byte_order", BL_VTK_BYTE_ORDER},
                                              {"header_type", "UInt64"},
                                              {"compressor", "vtkZLibDataCompressor"}};
    for (size_t k = 0; k < sizeof expected / sizeof *expected; k++)
        if (strcmp(bl_xml_attribute(tag, expected[k][0]), expected[k][1]) != 0)
            return BL_FAIL(error, BL_BAD_INPUT, "its %s is '%.40s', not %s", expected[k][0],
                           bl_xml_attribute(tag, expected[k][0]), expected[k][1]);
    return BL_OK;
}

static bl_status visit_tag(void *context, const bl_xml_tag *tag, bl_error *error) {
    reader *in = context;
    if (!*tag->parent) return check_encoding(tag, error);
    if (strcmp(tag->parent, "FieldData") == 0)
        return read_array(in, tag, &in->product->field_data, error);
    if (strcmp(tag->parent, "CellData") == 0)
        return read_array(in, tag, &in->product->cell_data, error);
    if (strcmp(tag->parent, "Coordinates") == 0)
        return read_array(in, tag, &in->coordinates, error);
    return BL_OK;
}

static bl_status adopt_grid(const bl_arrays *coordinates, bl_product *product, bl_error *error) {
    double cells = 1;
    if (coordinates->count != 3) return BL_FAIL(error, BL_BAD_INPUT, "it lacks its coordinates");
    for (int k = 0; k < 3; k++) {
        bl_array *edges = &coordinates->item[k];
        product->cells[k] = 1;
        if (edges->tuples < 2 || k > product->dims) continue;
        product->cells[product->dims++] = (int)edges->tuples - 1;
        product->edges[k] = edges->values;
        edges->values = NULL;
        cells *= product->cells[k];
    }
    for (int k = 0; k < product->cell_data.count; k++)
        if ((double)product->cell_data.item[k].tuples != cells)
            return BL_FAIL(error, BL_BAD_INPUT, "the array '%s' does not fit the grid",
                           product->cell_data.item[k].name);
    return BL_OK;
}

static bl_status decode(reader *in, size_t size, bl_error *error) {
    BL_TRY(BL_NEW(in->decoded, size / 4 * 3, error));
    BL_TRY(bl_xml_visit(in->text, size, visit_tag, in, error));
    return adopt_grid(&in->coordinates, in->product, error);
}

bl_status bl_vtr_read(const char *path, bl_product *product, bl_error *error) {
    char *bytes = NULL;
    size_t size = 0;
    BL_TRY(bl_read_start(NULL, path, SIZE_MAX, &bytes, &size, error));
    if (!bytes)
        return BL_FAIL(error, BL_BAD_INPUT, "cannot read '%s': there is no such file", path);
    reader in = {.text = bytes, .product = product};
    const bl_status status = decode(&in, size, error);
    if (status != BL_OK) bl_error_prefix(error, "cannot read '%s': ", path);
    bl_product_clear(&(bl_product){.cell_data = in.coordinates});
    free(in.decoded);
    free(bytes);
    return status;
}

double bl_vtr_number(const bl_product *product, const char *name) {
    const bl_array *array = bl_arrays_find(&product->field_data, name);
    return array && array->values && array->tuples > 0 ? array->values[0] : NAN;
}
