#include "io/vtr.h"

#include "base/file.h"
#include "base/memory.h"
#include "io/base64.h"
#include "io/xml.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define ZLIB_CONST
#include <zlib.h>

/* TAG_ROOM holds an array's tags, with every byte of its name escaped, or those around a group. */
enum { BLOCK = 1 << 20, TAG_ROOM = 1024 };

typedef struct {
    FILE *xml;
    z_stream zlib;
    bool failed;
} encoder;

static size_t array_bytes(const bl_array *array) {
    if (array->text) return strlen(array->text) + 1;
    return (size_t)(array->tuples * array->components) * sizeof(double);
}

/* With the blocks' own headers and their sizes. */
static size_t packed_bound(size_t bytes) {
    return compressBound(bytes) + (bytes / BLOCK + 1) * 64;
}

static size_t room_for(const bl_arrays *arrays) {
    size_t room = TAG_ROOM;
    for (int k = 0; k < arrays->count; k++)
        room += TAG_ROOM + packed_bound(array_bytes(&arrays->item[k])) / 3 * 4;
    return room;
}

/* Deflate is slowest on numbers that differ, where it saves least. So a block is compressed only if
 * most of its numbers repeat a recent one. Any other is stored as it is, in the same format. */
static int level_for(const unsigned char *bytes, size_t size) {
    enum { HASH_BITS = 11 };
    uint64_t recent[1 << HASH_BITS] = {0};
    const size_t count = size / sizeof *recent;
    size_t repeats = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t number = 0;
        memcpy(&number, bytes + i * sizeof number, sizeof number);
        uint64_t *slot = &recent[number * UINT64_C(0x9e3779b97f4a7c15) >> (64 - HASH_BITS)];
        repeats += *slot == number;
        *slot = number;
    }
    return 4 * repeats > 3 * count ? Z_BEST_SPEED : Z_NO_COMPRESSION;
}

/* Fills sizes[block], and returns their sum. */
static size_t compress_blocks(encoder *out, const unsigned char *bytes, size_t size,
                              uint64_t *sizes, unsigned char *packed) {
    z_stream *zlib = &out->zlib;
    size_t used = 0;
    for (size_t done = 0; done < size; done += BLOCK) {
        deflateReset(zlib);
        const uInt length = (uInt)(size - done < BLOCK ? size - done : BLOCK);
        zlib->next_out = packed + used;
        zlib->avail_out = (uInt)compressBound(length);
        if (deflateParams(zlib, level_for(bytes + done, length), Z_DEFAULT_STRATEGY) != Z_OK)
            out->failed = true;
        zlib->next_in = bytes + done;
        zlib->avail_in = length;
        if (deflate(zlib, Z_FINISH) != Z_STREAM_END) out->failed = true;
        used += *sizes++ = zlib->total_out;
    }
    return used;
}

static void put_bytes(encoder *out, const void *bytes, size_t size) {
    const size_t blocks = (size + BLOCK - 1) / BLOCK;
    const size_t header_size = (3 + blocks) * sizeof(uint64_t);
    uint64_t *header = malloc(header_size);
    unsigned char *packed = malloc(packed_bound(size));
    if (header && packed) {
        header[0] = blocks;
        header[1] = BLOCK;
        header[2] = size % BLOCK;
        const size_t used = compress_blocks(out, bytes, size, header + 3, packed);
        bl_base64_write(out->xml, header, header_size);
        bl_base64_write(out->xml, packed, used);
    } else {
        out->failed = true;
    }
    free(packed);
    free(header);
}

static void put_arrays(encoder *out, const char *indent, const bl_arrays *arrays) {
    for (int k = 0; k < arrays->count; k++) {
        const bl_array *array = &arrays->item[k];
        const char *tag = array->text ? "Array" : "DataArray";
        fprintf(out->xml, "%s<%s type=\"%s\" Name=\"", indent, tag,
                array->text ? "String" : "Float64");
        bl_xml_escape(out->xml, array->name);
        fprintf(out->xml,
                "\" NumberOfComponents=\"%d\" NumberOfTuples=\"%" PRId64
                "\" format=\"binary\">\n%s  ",
                array->components, array->tuples, indent);
        put_bytes(out, array->text ? (const void *)array->text : array->values, array_bytes(array));
        fprintf(out->xml, "\n%s</%s>\n", indent, tag);
    }
}

/* Viewers colour by the first array and draw arrows of the first vector. */
static void put_default(FILE *xml, const char *role, int components, const bl_arrays *arrays) {
    for (int k = 0; k < arrays->count; k++) {
        if (arrays->item[k].components != components) continue;
        fprintf(xml, " %s=\"", role);
        bl_xml_escape(xml, arrays->item[k].name);
        fputc('"', xml);
        return;
    }
}

static void put_grid(encoder *out, const bl_product *product, const bl_arrays *coordinates) {
    char extent[96];
    snprintf(extent, sizeof extent, "0 %" PRId64 " 0 %" PRId64 " 0 %" PRId64,
             coordinates->item[0].tuples - 1, coordinates->item[1].tuples - 1,
             coordinates->item[2].tuples - 1);
    fprintf(out->xml,
            "<?xml version=\"1.0\"?>\n"
            "<VTKFile type=\"RectilinearGrid\" version=\"1.0\" byte_order=\"" BL_VTK_BYTE_ORDER
            "\" header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n"
            "  <RectilinearGrid WholeExtent=\"%s\">\n    <FieldData>\n",
            extent);
    put_arrays(out, "      ", &product->field_data);
    fprintf(out->xml, "    </FieldData>\n    <Piece Extent=\"%s\">\n      <CellData", extent);
    put_default(out->xml, "Scalars", 1, &product->cell_data);
    put_default(out->xml, "Vectors", 3, &product->cell_data);
    fputs(">\n", out->xml);
    put_arrays(out, "        ", &product->cell_data);
    fputs("      </CellData>\n      <Coordinates>\n", out->xml);
    put_arrays(out, "        ", coordinates);
    fputs("      </Coordinates>\n    </Piece>\n  </RectilinearGrid>\n</VTKFile>\n", out->xml);
}

bl_status bl_vtr_write(const char *path, const bl_product *product, bl_error *error) {
    double origin = 0;
    bl_array axes[3];
    for (int k = 0; k < 3; k++) {
        axes[k] = (bl_array){.name = {"xyz"[k]}, .components = 1, .tuples = 1, .values = &origin};
        if (k >= product->dims) continue;
        axes[k].tuples = (int64_t)product->cells[k] + 1;
        axes[k].values = product->edges[k];
    }
    const bl_arrays coordinates = {3, axes};
    const size_t room =
        room_for(&product->field_data) + room_for(&product->cell_data) + room_for(&coordinates);
    /* Not zeroed, so what compression saves is never touched. */
    char *text = malloc(room);
    encoder out = {.xml = text ? fmemopen(text, room, "w") : NULL};
    out.failed = !out.xml || deflateInit(&out.zlib, Z_BEST_SPEED) != Z_OK;
    if (!out.failed) put_grid(&out, product, &coordinates);
    deflateEnd(&out.zlib);
    const long size = out.xml ? ftell(out.xml) : -1;
    const bool whole = out.xml && fclose(out.xml) == 0 && size > 0 && !out.failed;
    const bl_status status =
        whole ? bl_write_file(path, text, (size_t)size, error)
              : BL_FAIL(error, BL_FAILED, "out of memory: cannot allocate %s to write '%s'",
                        bl_format_size((double)room).text, path);
    free(text);
    return status;
}
