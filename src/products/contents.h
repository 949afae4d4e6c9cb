/* What a product holds: the sums that the ranks add up, and the arrays that are made of them. */
#ifndef BL_PRODUCTS_CONTENTS_H
#define BL_PRODUCTS_CONTENTS_H

#include "base/limits.h"

enum {
    BL_MAX_SUMS = 10,  /* J, H and K in three dimensions */
    BL_MAX_ARRAYS = 12 /* for each species */
};

typedef enum { BL_ADD, BL_LEAST, BL_GREATEST } bl_merge_rule;

/* What one cell of an array is computed from. */
typedef struct {
    int count;
    double sum[BL_MAX_SUMS];
    double states;      /* the sum of the multiplicities, if the species are summed; otherwise 1 */
    double cell_stages; /* that a limiter map has counted in the cell */
} bl_ingredients;

typedef double bl_recipe(const bl_ingredients *in);

typedef struct {
    char text[16];
    double factor; /* from the deck's units */
} bl_unit;

#define BL_NO_UNIT ((bl_unit){"", 1})

/* With no recipe, the array is its one sum, or a vector of three components if it has several. */
typedef struct {
    char name[BL_NAME_SIZE / 2];
    bl_unit unit;
    bl_recipe *recipe;
    int count, of[BL_MAX_SUMS]; /* its sums */
} bl_array_spec;

typedef struct {
    unsigned summed; /* the axes that are integrated or counted over */
    unsigned unused; /* the axes along which only the ranks with the first cell contribute */
    int n_sums;
    const bl_merge_rule *rules; /* [n_sums]; NULL adds every sum */
    int n_arrays;
    bl_array_spec arrays[BL_MAX_ARRAYS];
} bl_contents;

/* Appends an array that is made of `count` sums, from number `first` on. */
bl_array_spec *bl_contents_add(bl_contents *contents, const char *name, bl_unit unit,
                               bl_recipe *recipe, int first, int count);

/* Appends an array whose recipe takes the sums `a` and `b`. */
void bl_contents_add_pair(bl_contents *contents, const char *name, bl_unit unit, bl_recipe *recipe,
                          int a, int b);

static inline int bl_array_components(const bl_array_spec *array) {
    return !array->recipe && array->count > 1 ? 3 : 1;
}

/* The numbers in one cell of all the arrays, for one species. */
int bl_contents_values(const bl_contents *contents);

/* a / b, but 0 over zero, and finite even over a subnormal denominator. */
double bl_ratio(double a, double b);

/* The first sum over the second. */
bl_recipe bl_ratio_of_sums;

#endif
