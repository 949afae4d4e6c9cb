/* Geometries. In each, the volume weight tau and every flux tau H are products of one-variable
 * factors, so a geometry is a few 1-D tables. Moving matter adds a factor over (space, mu). */
#ifndef BL_GEOMETRY_GEOMETRY_H
#define BL_GEOMETRY_GEOMETRY_H

#include "deck/deck.h"
#include "geometry/moments.h"
#include "grid/grid.h"
#include "matter/matter.h"

/* The flux along one axis: the product over all axes b of factor[b], times `joint` if there is one.
 * The factor along the flux's own axis is never negative, and is also given at the edges. */
typedef struct {
    double *edge;                /* [cells + 1]; NULL if there is no flux along this axis */
    double *factor[BL_MAX_AXES]; /* nodal tables */
    /* Only where the matter moves: [node of axis 0][node of axis 1]. For the fluxes along those two
     * axes `joint_edge` is the same table, with the edges of the flux's axis in place of its nodes.
     */
    double *joint, *joint_edge;
} bl_flux;

typedef struct bl_geometry bl_geometry;

/* A geometry laid on a grid, with its matter. */
typedef struct bl_domain {
    const bl_geometry *geometry;
    const bl_deck *deck;
    const bl_metric *metric; /* the deck's, or NULL */
    bl_grid *grid;
    bl_flux flux[BL_MAX_AXES];
    bl_matter *matter;     /* or NULL */
    double *edge_velocity; /* [cells + 1] along axis 0; NULL at rest */
    double *mass_at_rest;  /* of axis 0, without the Lorentz factor; NULL at rest */
} bl_domain;

/* tau H along `axis` at a node, which has an index into the nodal tables of each axis; and the same
 * on a face, for which node[axis] is the number of an edge. Neither has a quadrature weight. */
double bl_flux_at_node(const bl_domain *domain, int axis, const bl_index node[]);
double bl_flux_at_edge(const bl_domain *domain, int axis, const bl_index node[]);

/* Only that flux's joint factor, which is 1 at rest. These read the entries of axes 0 and 1 alone.
 */
double bl_joint_at_node(const bl_domain *domain, int axis, const bl_index node[]);
double bl_joint_at_edge(const bl_domain *domain, int axis, const bl_index node[]);

struct bl_geometry {
    bl_space space; /* first, so that a deck's space leads back here */
    unsigned flux_axes;
    /* The factor of the true volume element along `axis`. */
    double (*volume)(const bl_metric *metric, int axis, double x);
    /* If space.takes_velocity: the area of a surface of constant axis 0. */
    bl_factor *area;
    /* Scales the grid's masses by tau and fills the fluxes, whose tables start as all ones. It sees
     * to its own axes alone, with the matter at rest. */
    bl_status (*tabulate)(bl_domain *domain, bl_error *error);
    /* The paper's rule has ceil((degree * per_degree + extra) / 2) Gauss-Lobatto points an axis. */
    struct {
        int per_degree, extra;
    } lobatto[BL_MAX_AXES];
    /* The paper's bound on dt from `axis`, before the factors w_N and s. */
    double (*paper_crossing_time)(const bl_domain *domain, int axis);
    const bl_moments *angular_moments;
};

/* For bl_deck_source.spaces. */
const bl_space *const *bl_geometry_spaces(void);
const bl_geometry *bl_geometry_of(const bl_space *space);

/* Local, and the same on every rank. The deck must outlive the domain. */
bl_status bl_domain_new(const bl_deck *deck, bl_domain **domain, bl_error *error);

/* The same on a grid that is not the deck's own. */
bl_status bl_domain_new_on(const bl_deck *deck, int degree, const int cells[],
                           const double *const edges[], bl_domain **domain, bl_error *error);
void bl_domain_release(bl_domain *domain);

/* The factor of the true volume element along any of the domain's axes, with the matter at rest. */
double bl_domain_volume(const bl_domain *domain, int axis, double x);

/* Local; every rank must give the same values. Replaces the velocity of a domain whose deck has
 * one, at the nodes and at the edges of axis 0. After a refusal nothing has changed. */
bl_status bl_domain_set_velocity(bl_domain *domain, const double nodes[], const double edges[],
                                 bl_error *error);

#endif
