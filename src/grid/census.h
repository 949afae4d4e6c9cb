/* The particle count, energy and extrema of a field. */
#ifndef BL_GRID_CENSUS_H
#define BL_GRID_CENSUS_H

#include "grid/field.h"

typedef struct {
    double particles; /* sum of mass * f */
    double min, max;  /* of the stored values */
    /* At infinity: the sum of mass * f * lapse lorentz (1 + v mu) E. It is 0 with no energy axis.
     */
    double energy;
} bl_census;

/* Collective; one pass. */
bl_census bl_field_census(const bl_field *field);

/* A census under way, which can ride on a pass that is made for another purpose. */
enum {
    BL_CENSUS_RUN = 8,       /* cells taken together */
    BL_CENSUS_STRETCH = 256, /* cells of a row whose factors are kept */
    BL_CENSUS_SUMS = 5
};

typedef struct {
    const bl_field *field;
    int order[BL_MAX_AXES]; /* a cursor's; rows run along the first */
    bool has_rows;
    int sums; /* that the grid needs */
    long double particles, energy;
    double min[BL_CENSUS_RUN], max[BL_CENSUS_RUN];
    int stretch; /* the first cell of the row that the next two describe, or -1 */
    unsigned char run[BL_CENSUS_STRETCH]; /* [cell]: the length of a run that starts there */
    double factors[BL_MAX_NODES][BL_CENSUS_SUMS * BL_CENSUS_STRETCH]; /* [q][sum][cell] */
} bl_census_taker;

bl_census_taker bl_census_begin(const bl_field *field);

/* Local. Counts the row that starts at a local cell. Give it every row once, or none. Meanwhile it
 * prefetches the values that lie `ahead` further on. */
void bl_census_add_row(bl_census_taker *taker, const int cell[BL_MAX_AXES], bl_index ahead);

/* Collective. A rank that was given no rows makes a pass of its own. */
bl_census bl_census_end(bl_census_taker *taker);

#endif
