"""Products of a polynomial f in closed form, from antiderivatives alone.

A weight is a function (n, x) giving the antiderivative of x^n times it. The arithmetic is in long
double, since differences of antiderivatives cancel.
"""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np

REAL = np.longdouble


def power(p):
    return lambda n, x: x ** (n + p + 1) / (n + p + 1)


ONE = power(0)


def combine(*terms):
    return lambda n, x: sum(c * weight(n, x) for c, weight in terms)


def times_x(weight):
    return lambda n, x: weight(n + 1, x)


def between(low, high):
    """1 on (low, high) and 0 elsewhere."""
    return lambda n, x: ONE(n, np.clip(x, low, high))


def transverse(n, x):
    """sqrt(1 - x^2)"""
    s = np.sqrt((1 - x) * (1 + x))
    if n == 0:
        return (x * s + np.arcsin(x)) / 2
    return (-(x ** (n - 1)) * s**3 + ((n - 1) * transverse(n - 2, x) if n > 1 else 0)) / (n + 2)


def cosine(k):
    def wave(n, x):
        return (x**n * np.exp(1j * k * x) - (n * wave(n - 1, x) if n else 0)) / (1j * k)

    return lambda n, x: wave(n, x).real


@dataclass
class Axis:
    name: str
    edges: np.ndarray
    volume_power: int


@dataclass
class Polynomial:
    """f = the sum over `terms` of the product over axes of a polynomial, given by coefficients.

    With `stepped`, f is its value at each cell's centre, as at degree 0.
    """

    axes: list
    terms: list
    stepped: bool = False

    def formula(self):
        def factor(axis, coefficients):
            return " + ".join(f"{c!r} * {axis.name}^{n}" for n, c in enumerate(coefficients))

        return " + ".join(
            " * ".join(f"({factor(axis, c)})" for axis, c in zip(self.axes, term))
            for term in self.terms
        )


@dataclass
class View:
    """What a product does with the axes."""

    over: tuple = ()
    fixed: dict = field(default_factory=dict)
    point: bool = False
    subdivide: int = 1

    def edges(self, axis):
        parts = 1 if axis.name in (*self.over, *self.fixed) else self.subdivide
        cells = len(axis.edges) - 1
        return np.interp(np.arange(cells * parts + 1) / parts, np.arange(cells + 1), axis.edges)

    def reduce(self, f, **weights):
        """The product's array for f times the weights, which are named by axis."""
        return sum(
            reduce(
                np.multiply.outer,
                [self._along(f, a, c, weights.get(a.name, ONE)) for a, c in zip(f.axes, term)],
            )
            for term in f.terms
        ).astype(float)

    def _along(self, f, axis, coefficients, weight):
        x = self.edges(axis).astype(REAL)
        if f.stepped:
            centres = (axis.edges[1:] + axis.edges[:-1]) / 2
            values = np.polynomial.polynomial.polyval(centres, coefficients)
            coefficients = [np.repeat(values, (len(x) - 1) // len(centres))]
        shift = 0 if axis.name in self.over else axis.volume_power
        sums = sum(c * np.diff(weight(n + shift, x)) for n, c in enumerate(coefficients))
        if axis.name in self.over:
            return sums.sum()
        means = sums / np.diff(ONE(shift, x))
        if axis.name not in self.fixed:
            return means
        at = REAL(self.fixed[axis.name])
        cell = min(np.searchsorted(x, at, side="right") - 1, len(means) - 1)
        if not self.point:
            return means[cell]
        assert weight is ONE
        return (sum(c * at**n for n, c in enumerate(coefficients)) + 0 * means)[cell]
