/* What the parts of the reference step share. An array of f is in C order over the nodal tables. */
#ifndef BL_SOLVER_REFERENCE_PARTS_H
#define BL_SOLVER_REFERENCE_PARTS_H

#include "solver/reference.h"

struct bl_reference {
    const bl_domain *domain;
    const bl_grid *grid;
    const bl_scheme *scheme;
    bl_field *field;
    bl_record *record;
    bl_balance *balance;
    bl_index nodes[BL_MAX_AXES], stride[BL_MAX_AXES], size;
    double *start, *f, *change; /* the state at the step's start; a stage; mass times df/dt */
    double *exchange[3];        /* for a host, or NULL */
    bl_status status;           /* the step's first failure */
    bl_error error;
};

/* The nodes from `first`, `count` along each axis and `step` apart:
 *     for (bl_box b = ...; !b.done; bl_box_next(&b)) ... b.node ... */
typedef struct {
    int dims;
    bl_index first[BL_MAX_AXES], count[BL_MAX_AXES], step[BL_MAX_AXES];
    bl_index node[BL_MAX_AXES];
    bool done;
} bl_box;

/* All the nodes, but along the axes `fixed` only the first, and along `by_cell` each cell's first.
 */
bl_box bl_box_of_grid(const bl_reference *r, unsigned fixed, unsigned by_cell);

/* From a node: the whole of each axis in `whole`, and a cell's nodes along each in `in_cell`. */
bl_box bl_box_from(const bl_reference *r, const bl_index node[], unsigned whole, unsigned in_cell);
void bl_box_next(bl_box *box);

bl_index bl_reference_place(const bl_reference *r, const bl_index node[]);
bool bl_reference_owns(const bl_reference *r, const bl_index node[]);
void bl_reference_note(bl_reference *r, bl_status status, const bl_error *error);

/* A particle's energy at infinity, or 0 with no energy axis. If `face` is an axis, node[face] is
 * the number of an edge. */
double bl_reference_energy(const bl_reference *r, const bl_index node[], int face);

/* Sets `change` from f. The balance gains `weight` times the rates through the grid's faces. */
void bl_reference_transport(bl_reference *r, double t, double weight);

/* These act on f. */
void bl_reference_limit_stage(bl_reference *r);
void bl_reference_collide(bl_reference *r, double t, double dt, double weight);

#endif
