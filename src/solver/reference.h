/* The reference step: the scheme of docs/method/scheme.md, straight from the geometry's tables.
 * It shares no layout, order of work or message with the kernel, and is there to check it against.
 * It is slow: every rank advances the whole grid, and then keeps and counts its own block. */
#ifndef BL_SOLVER_REFERENCE_H
#define BL_SOLVER_REFERENCE_H

#include "geometry/geometry.h"
#include "solver/record.h"

typedef struct bl_reference bl_reference;

/* Local. It advances `field`, and adds to the record and the balance. */
bl_status bl_reference_new(const bl_domain *domain, bl_field *field, bl_record *record,
                           bl_balance *balance, bl_reference **reference, bl_error *error);
void bl_reference_release(bl_reference *reference);

/* These do what their namesakes in step.h do. The limiter and the step are collective. */
bl_status bl_reference_prepare(bl_reference *reference, double t, bl_error *error);
void bl_reference_limit(bl_reference *reference);
bl_status bl_reference_step(bl_reference *reference, double t, double dt, bl_error *error);
void bl_reference_take_exchange(bl_reference *reference, double *const exchange[3]);

#endif
