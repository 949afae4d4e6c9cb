/* The inside of bl_products. */
#ifndef BL_PRODUCTS_SET_H
#define BL_PRODUCTS_SET_H

#include "products/products.h"
#include "products/reducer.h"

struct bl_products {
    const bl_deck *deck;
    const bl_domain *domain;
    const bl_field *field;
    MPI_Comm comm;             /* a duplicate, so that no message meets the solver's */
    bl_block *blocks;          /* [rank] */
    bl_reducer **reducers;     /* [deck->n_products] */
    bl_summation **summations; /* for a frame to list all of their summations in */
    int n_tallies;
    bl_tally **tallies;
    bool has_time; /* there has been a frame... */
    double time;   /* ...whose formulas were evaluated at this time */
};

/* Collective. Gives product number `index` these fixed coordinates, or fails and changes nothing.
 */
bl_status bl_products_place(bl_products *products, int index, const double at[BL_MAX_AXES],
                            bl_error *error);

#endif
