/* Formulas as this folder sees them: nodes of a graph, each of which remembers its last value. */
#ifndef BL_DECK_NODE_H
#define BL_DECK_NODE_H

#include "deck/spline.h"
#include "deck/tokens.h"

#include <stdint.h>

/* A formula's inputs are the coordinates, then these. Each is a bit of `uses`. */
enum { BL_INPUT_TIME = BL_MAX_AXES, BL_INPUT_X, BL_INPUTS };

/* What the formulas of one deck share. Set `arena`, and zero the rest. */
typedef struct {
    bl_arena *arena;
    double input[BL_INPUTS];
    bl_formula *last; /* of the list of all nodes */
    int n_parts;
} bl_graph;

/* A node is a constant, an input, a spline of input 0, or an expression of other nodes. */
struct bl_formula {
    bl_graph *graph;
    unsigned uses;
    double *direct; /* where a constant's or an input's value is */
    const bl_spline *spline;
    void *parser;

    bool evaluated;
    double value, at[BL_INPUTS];

    const char *origin, *text;
    uint64_t meaning; /* equal for formulas that differ only in spelling */
    int n_named;
    const bl_formula **named; /* what its names stand for, in order */
    bl_formula *previous;
};

/* These return NULL, with a message, if memory runs out. */
bl_formula *bl_node_constant(bl_graph *graph, double value, bl_error *error);
bl_formula *bl_node_input(bl_graph *graph, int input, bl_error *error);
bl_formula *bl_node_spline(bl_graph *graph, const bl_spline *spline, bl_error *error);

/* The tokens' names and calls have been resolved. */
bl_status bl_node_compile(bl_graph *graph, const bl_tokens *tokens, const char *origin,
                          bl_formula **node, bl_error *error);

/* The value at the graph's inputs. */
double bl_node_value(bl_formula *node);

/* The value with one input changed for the moment. */
double bl_node_value_at(bl_formula *node, int input, double x);

/* Releases what the arena does not own. */
void bl_graph_clear(bl_graph *graph);

/* For compile.c. */
bl_formula *bl_node_new(bl_graph *graph, bl_error *error);
uint64_t bl_meaning_of_number(double value);

#endif
