/* Products of a field that holds the deck's `initial` at its nodes, in any layout and partition. */
#ifndef BL_TESTS_SUPPORT_PRODUCTS_H
#define BL_TESTS_SUPPORT_PRODUCTS_H

#include "products/products.h"
#include "support_deck.h"

typedef struct {
    int split; /* the axis that the ranks share */
    /* The axes' numbers as digits, closest in memory first; NULL is "0123456". */
    const char *order;
    bool nodes_outside; /* each node of a cell has a sheet to itself */
} arrangement;

typedef struct {
    const char *text;
    const char *const *overrides;
    bl_deck *deck;
    bl_domain *domain;
    bl_field field;
    bl_products *products;
    bl_frame frame; /* on rank 0 */
} specimen;

/* Collective. It has the frame at t = 0. The arguments must outlive it. */
specimen *specimen_new(const char *text, const char *const *overrides, arrangement how);
void specimen_release(specimen *s);

/* Collective. Replaces the frame. */
void take_frame(specimen *s, double t);

/* Ends all ranks on a failure, since the others would wait for this one. */
_Noreturn void fail_all_ranks(const char *format, ...) BL_PRINTF(1);
#define require(condition, ...) ((condition) ? (void)0 : fail_all_ranks(__VA_ARGS__))

/* The following check rank 0's frame, and do nothing on other ranks. */

/* In each cell the array is the mean of `formula` over that of `denominator`, which may be NULL,
 * within `tolerance` of its largest value. The means have the weight `volume` of the deck's
 * [define]. Fixed axes take their coordinate. A vector's component is named as in "H:1". */
void expect_ratio(const specimen *s, const char *product, const char *array, const char *formula,
                  const char *denominator, double tolerance);
void expect_array(const specimen *s, const char *product, const char *array, const char *formula);
void expect_no_array(const specimen *s, const char *product, const char *array);

/* `text` is NULL if there must be no such entry of field data. */
void expect_field(const specimen *s, const char *product, const char *name, const char *text);

/* Local. The deck is read, but its products are refused with each of `parts` in the message. */
void expect_products_refused(const char *text, const char *const *overrides,
                             const char *const *parts);

#endif
