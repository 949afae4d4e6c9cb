/* The part of the Catalyst 2 C API that we call, found at run time. It needs no headers of theirs.
 */
#ifndef BL_ADAPTOR_BACKENDS_CONDUIT_H
#define BL_ADAPTOR_BACKENDS_CONDUIT_H

#include "products/frame.h"

typedef struct bl_node bl_node;

/* The calls are catalyst_NAME and catalyst_conduit_node_NAME. */
typedef struct {
    int (*initialize)(const bl_node *node);
    int (*execute)(const bl_node *node);
    int (*finalize)(const bl_node *node);
    int (*about)(bl_node *node);

    bl_node *(*create)(void);
    void (*destroy)(bl_node *node);
    bl_node *(*fetch)(bl_node *node, const char *path);
    bl_node *(*append)(bl_node *node);
    int (*has_path)(const bl_node *node, const char *path);
    char *(*fetch_path_as_char8_str)(bl_node *node, const char *path);
    void (*set_char8_str)(bl_node *node, const char *value);
    void (*set_path_char8_str)(bl_node *node, const char *path, const char *value);
    void (*set_path_int64)(bl_node *node, const char *path, int64_t value);
    void (*set_path_float64)(bl_node *node, const char *path, double value);
    /* The offset and the stride are in bytes. */
    void (*set_path_external_float64_ptr_detailed)(bl_node *node, const char *path, double *values,
                                                   int64_t count, int64_t offset, int64_t stride,
                                                   int64_t element_size, int64_t endianness);
} bl_conduit;

/* Describes a frame for catalyst_execute, by the Mesh Blueprint. The tree points into the frame. */
void bl_blueprint_describe(const bl_conduit *conduit, const bl_frame *frame, bl_node *root);

#endif
