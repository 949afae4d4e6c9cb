/* One product as a VTK XML rectilinear grid. Within its tag, an array is two pieces of base64:
 *
 *     uint64: blocks, bytes in a block, bytes in the last, each block's compressed size
 *     the blocks, each a zlib stream
 *
 * Appended data would be smaller, but ParaView 5.11 cannot read it with a recent expat. */
#ifndef BL_IO_VTR_H
#define BL_IO_VTR_H

#include "products/frame.h"

#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define BL_VTK_BYTE_ORDER "LittleEndian"
#else
#define BL_VTK_BYTE_ORDER "BigEndian"
#endif

bl_status bl_vtr_write(const char *path, const bl_product *product, bl_error *error);

/* Fills all of an empty product but its name, from a file that bl_vtr_write made. Any other file,
 * or a damaged or missing one, is BL_BAD_INPUT. A read error is BL_FAILED. The caller clears the
 * product whatever the status. */
bl_status bl_vtr_read(const char *path, bl_product *product, bl_error *error);

/* A number in the field data of a product so read, or NaN if there is none. */
double bl_vtr_number(const bl_product *product, const char *name);

#endif
