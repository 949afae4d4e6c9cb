#include "io/vtr.h"

#include "base/file.h"
#include "base/memory.h"
#include "io/xml.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define ZLIB_CONST
#include <zlib.h>

/* TAG_ROOM holds one array's tag, with every byte of its name escaped. */
enum { BLOCK = 1 << 20, TAG_ROOM = 256 + 6 * BL_NAME_SIZE, FRAME_ROOM = 2048 };

static const char ending[] = "\n  </AppendedData>\n</VTKFile>\n";

/* The XML gives each array's offset, so the arrays are compressed as it is written, further on in
 * the same buffer. */
typedef struct {
    FILE *xml;
    unsigned char *data;
    size_t used;
    z_stream zlib;
    bool failed;
} encoder;

static size_t array_bytes(const bl_array *array) {
    if (array->text) return strlen(array->text) + 1;
    return (size_t)(array->tuples * array->components) * sizeof(double);
}

static size_t room_for(const bl_array *array) {
    const size_t bytes = array_bytes(array);
    return compressBound(bytes) + (bytes / BLOCK + 1) * 64;
}

static void put_count(unsigned char *header, size_t index, uint64_t count) {
    memcpy(header + index * sizeof count, &count, sizeof count);
}

static void compress_bytes(encoder *out, const unsigned char *bytes, size_t size) {
    const size_t blocks = (size + BLOCK - 1) / BLOCK;
    unsigned char *header = out->data + out->used;
    put_count(header, 0, blocks);
    put_count(header, 1, BLOCK);
    put_count(header, 2, size % BLOCK);
    out->used += (3 + blocks) * sizeof(uint64_t);
    for (size_t b = 0; b < blocks; b++) {
        z_stream *zlib = &out->zlib;
        deflateReset(zlib);
        zlib->next_in = bytes + b * BLOCK;
        zlib->avail_in = (uInt)(b + 1 < blocks ? BLOCK : size - b * BLOCK);
        zlib->next_out = out->data + out->used;
        zlib->avail_out = (uInt)compressBound(zlib->avail_in);
        if (deflate(zlib, Z_FINISH) != Z_STREAM_END) out->failed = true;
        put_count(header, 3 + b, zlib->total_out);
        out->used += zlib->total_out;
    }
}

static void put_arrays(encoder *out, const char *indent, const bl_arrays *arrays) {
    for (int k = 0; k < arrays->count; k++) {
        const bl_array *array = &arrays->item[k];
        fprintf(out->xml, "%s<%s Name=\"", indent,
                array->text ? "Array type=\"String\"" : "DataArray type=\"Float64\"");
        bl_xml_escape(out->xml, array->name);
        fprintf(out->xml,
                "\" NumberOfComponents=\"%d\" NumberOfTuples=\"%" PRId64
                "\" format=\"appended\" offset=\"%zu\"/>\n",
                array->components, array->tuples, out->used);
        compress_bytes(out, array->text ? (const void *)array->text : (const void *)array->values,
                       array_bytes(array));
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
    fputs("      </Coordinates>\n    </Piece>\n  </RectilinearGrid>\n"
          "  <AppendedData encoding=\"raw\">\n   _",
          out->xml);
}

/* Encodes into buffer[xml_room] and what follows, then closes the gap between the two parts. */
static bl_status write_through(const char *path, const bl_product *product,
                               const bl_arrays *coordinates, unsigned char *buffer, size_t xml_room,
                               bl_error *error) {
    encoder out = {.xml = fmemopen(buffer, xml_room, "w"), .data = buffer + xml_room};
    out.failed = !out.xml || deflateInit(&out.zlib, Z_BEST_SPEED) != Z_OK;
    if (!out.failed) put_grid(&out, product, coordinates);
    deflateEnd(&out.zlib);
    const long xml_size = out.xml ? ftell(out.xml) : -1;
    if ((out.xml && fclose(out.xml) != 0) || xml_size < 0 || out.failed)
        return BL_FAIL(error, BL_FAILED, "out of memory encoding '%s'", path);
    memcpy(out.data + out.used, ending, sizeof ending);
    const unsigned char *start = memmove(out.data - xml_size, buffer, (size_t)xml_size);
    return bl_write_file(path, start, (size_t)xml_size + out.used + strlen(ending), error);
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
    const bl_arrays *const groups[] = {&product->field_data, &product->cell_data, &coordinates};
    size_t xml_room = FRAME_ROOM;
    size_t data_room = sizeof ending;
    for (int g = 0; g < 3; g++)
        for (int k = 0; k < groups[g]->count; k++) {
            xml_room += TAG_ROOM;
            data_room += room_for(&groups[g]->item[k]);
        }
    /* Not zeroed, so what compression saves is never touched. */
    unsigned char *buffer = malloc(xml_room + data_room);
    if (!buffer)
        return BL_FAIL(error, BL_FAILED, "out of memory: cannot allocate %s to write '%s'",
                       bl_format_size((double)data_room).text, path);
    const bl_status status = write_through(path, product, &coordinates, buffer, xml_room, error);
    free(buffer);
    return status;
}
