#include "adaptor/backends/conduit.h"

#include <stdio.h>

static const char *const axis_names[] = {"x", "y", "z"};

static void point_to(const bl_conduit *conduit, bl_node *node, const char *path, double *values,
                     int64_t count, int component, int components) {
    const int64_t size = sizeof *values;
    conduit->set_path_external_float64_ptr_detailed(node, path, values, count, component * size,
                                                    components * size, size, 0);
}

/* A vector is a node with a strided child for each component. */
static void describe_array(const bl_conduit *conduit, bl_node *parent, const char *path,
                           const bl_array *array) {
    if (array->text) {
        conduit->set_path_char8_str(parent, path, array->text);
    } else if (array->components == 1) {
        point_to(conduit, parent, path, array->values, array->tuples, 0, 1);
    } else {
        for (int c = 0; c < array->components; c++) {
            char name[16];
            if (c < 3)
                snprintf(name, sizeof name, "%c", 'x' + c);
            else
                snprintf(name, sizeof name, "c%d", c);
            point_to(conduit, conduit->fetch(parent, path), name, array->values, array->tuples, c,
                     array->components);
        }
    }
}

/* All three axes are always given: ParaView 5.11.0 drops y where there is no z. */
static void describe_grid(const bl_conduit *conduit, const bl_product *product, bl_node *mesh) {
    conduit->set_path_char8_str(mesh, "coordsets/coords/type", "rectilinear");
    bl_node *values = conduit->fetch(mesh, "coordsets/coords/values");
    for (int a = 0; a < 3; a++) {
        if (a < product->dims)
            point_to(conduit, values, axis_names[a], product->edges[a], product->cells[a] + 1, 0,
                     1);
        else
            conduit->set_path_float64(values, axis_names[a], 0);
    }
    conduit->set_path_char8_str(mesh, "topologies/mesh/type", "rectilinear");
    conduit->set_path_char8_str(mesh, "topologies/mesh/coordset", "coords");
}

static void describe_product(const bl_conduit *conduit, const bl_product *product,
                             bl_node *channel) {
    conduit->set_path_char8_str(channel, "type", "mesh");
    bl_node *mesh = conduit->fetch(channel, "data");
    describe_grid(conduit, product, mesh);
    for (int i = 0; i < product->cell_data.count; i++) {
        const bl_array *array = &product->cell_data.item[i];
        bl_node *field = conduit->fetch(conduit->fetch(mesh, "fields"), array->name);
        conduit->set_path_char8_str(field, "association", "element");
        conduit->set_path_char8_str(field, "topology", "mesh");
        conduit->set_path_char8_str(field, "volume_dependent", "false");
        describe_array(conduit, field, "values", array);
    }
    for (int i = 0; i < product->field_data.count; i++) {
        const bl_array *array = &product->field_data.item[i];
        describe_array(conduit, conduit->fetch(mesh, "state/fields"), array->name, array);
    }
}

void bl_blueprint_describe(const bl_conduit *conduit, const bl_frame *frame, bl_node *root) {
    conduit->set_path_int64(root, "catalyst/state/timestep", frame->index);
    conduit->set_path_float64(root, "catalyst/state/time", frame->time);
    for (int p = 0; p < frame->n_products; p++) {
        const bl_product *product = &frame->products[p];
        conduit->set_char8_str(conduit->append(conduit->fetch(root, "catalyst/state/parameters")),
                               product->name);
        describe_product(conduit, product,
                         conduit->fetch(conduit->fetch(root, "catalyst/channels"), product->name));
    }
}
