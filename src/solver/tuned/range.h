/* An interval in each lane of a vector. */
#ifndef BL_SOLVER_TUNED_RANGE_H
#define BL_SOLVER_TUNED_RANGE_H

#include "solver/tuned/vector.h"

typedef struct {
    vec low, high;
} range;

INLINE range no_range(void) {
    return (range){splat(INFINITY), splat(-INFINITY)};
}
INLINE range range_of(vec a, vec b) {
    return (range){least(a, b), most(a, b)};
}
INLINE range joined(range a, range b) {
    return (range){least(a.low, b.low), most(a.high, b.high)};
}

INLINE range overlap(range a, range b) {
    return (range){most(a.low, b.low), least(a.high, b.high)};
}

INLINE bool any_outside(range r, range bounds) {
    return (bits_below(r.low, bounds.low) | bits_below(bounds.high, r.high)) != 0;
}

#endif
