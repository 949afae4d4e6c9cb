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

INLINE vec clamped(vec x, range bounds) {
    return least(most(x, bounds.low), bounds.high);
}

/* Empty in the other lanes. */
INLINE range only_in(mask lanes, range r) {
    return (range){choose(lanes, r.low, splat(INFINITY)), choose(lanes, r.high, splat(-INFINITY))};
}

/* Those in which it is not empty. */
INLINE mask lanes_of(range r) {
    return (mask)(r.low <= r.high);
}

INLINE mask outside(range r, range bounds) {
    return below(r.low, bounds.low) | below(bounds.high, r.high);
}

INLINE bool any_outside(range r, range bounds) {
    return (bits_below(r.low, bounds.low) | bits_below(bounds.high, r.high)) != 0;
}

#endif
