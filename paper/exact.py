"""Exact solutions, found by following rays. They share nothing with the solver or the decks.

Arguments are numbers or arrays that broadcast together.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

Values = Any  # a number or an array; numpy's own types cannot follow broadcasting
Function = Callable[..., Values]

BACKGROUND = 1e-6
BEAM_WIDTH = 0.1
BEAMS = ((-49 / 64, 9 / 16), (39 / 64, -11 / 16))  # z and mu where each enters


def gauss_points(edges: Values, n: int) -> tuple[Values, Values]:
    """Points and weights of the n-point Gauss rule in each cell, both of shape (cells, n)."""
    x, w = np.polynomial.legendre.leggauss(n)
    edges = np.asarray(edges, dtype=float)
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + x), half * w


def cell_means(
    function: Function, edges: Sequence[Values], n: int, volume: Function = lambda *x: 1
) -> Values:
    """The mean of `function` over each cell of a grid, with `volume` as the weight."""
    rules = [gauss_points(along, n) for along in edges]
    x = np.ix_(*(points.ravel() for points, _ in rules))
    weight = volume(*x)
    for factor in np.ix_(*(weights.ravel() for _, weights in rules)):
        weight = weight * factor
    shape = [size for points, _ in rules for size in points.shape]
    within = tuple(range(1, len(shape), 2))
    total = (function(*x) * weight).reshape(shape).sum(within)
    return total / weight.reshape(shape).sum(within)


def smooth_spherical(r: Values, mu: Values, t: float) -> Values:
    return np.exp(r * mu - t)


def smooth_axial(r: Values, z: Values, mu: Values, phi: Values, t: float) -> Values:
    return np.exp(np.sqrt(1 - mu**2) * np.cos(phi) * r + mu * z - t)


def limb(r: Values) -> Values:
    """mu_m(r), the direction of the rays that graze the unit sphere."""
    return np.sqrt(1 - 1 / r**2)


def radiating_sphere(r: Values, mu: Values, t: float) -> Values:
    travelled = r * mu - np.sqrt(np.maximum(0, 1 - r**2 * (1 - mu**2)))
    return np.where((mu > limb(r)) & (travelled <= t), 1, BACKGROUND)


def gaussian(energy: Values) -> Values:
    return np.exp(-100 * (energy - 0.5) ** 2)


def fermi_dirac(energy: Values) -> Values:
    return (1 - np.tanh(50 * (energy - 0.5))) / 2


@dataclass(frozen=True)
class Schwarzschild:
    """The metric in isotropic coordinates, and the steady light of a sphere at r = 1 in it."""

    mass: float

    def psi(self, r: Values) -> Values:
        return 1 + self.mass / (2 * r)

    def lapse(self, r: Values) -> Values:
        return (2 * r - self.mass) / (2 * r + self.mass)

    def volume(self, r: Values, _mu: Values, energy: Values) -> Values:
        return self.psi(r) ** 6 * r**2 * energy**2

    def smooth(self, r: Values, mu: Values, energy: Values) -> Values:
        angular_momentum_squared = energy**2 * self.psi(r) ** 4 * r**2 * (1 - mu**2)
        return np.exp(-((self.lapse(r) * energy) ** 2) - angular_momentum_squared / 10)

    def limb(self, r: Values) -> Values:
        """Rays are lit above this mu. It is negative inside the photon sphere, where rays that
        cannot pass it fall back."""
        barrier = max(1, self.mass * (2 + np.sqrt(3)) / 2)
        sine = self._largest_impact(barrier) / self._largest_impact(r)
        return np.where(r < barrier, -1, 1) * np.sqrt(np.maximum(0, 1 - sine**2))

    def sphere(self, spectrum: Function, r: Values, mu: Values, energy: Values) -> Values:
        return np.where(mu > self.limb(r), spectrum(energy * self.lapse(r) / self.lapse(1)), 0)

    def front(self, r: Values, t: float) -> Values:
        """Rays are lit above this mu, a time t after the sphere began to shine. It follows the
        first rays by the midpoint rule, and holds while none of them nears the horizon."""
        steps = 200
        rays = np.stack([np.ones(400), np.linspace(0, 1, 400)])
        for _ in range(steps):
            rays += t / steps * self._velocity(*(rays + t / steps / 2 * self._velocity(*rays)))
        return np.maximum(np.interp(r, rays[0], rays[1], left=-1, right=1), self.limb(r))

    def density(self, spectrum: Function, power: int, r: Values, t: float) -> Values:
        """The integral of f E^power over mu and over E in [0, 1], along the array r."""
        energy, weights = (a.ravel() for a in gauss_points(np.linspace(0, 1, 33), 4))
        f = spectrum(energy * self.lapse(r)[:, None] / self.lapse(1))
        return (1 - self.front(r, t)) * (f @ (weights * energy**power))

    def _velocity(self, r: Values, mu: Values) -> Values:
        """dr/dt and dmu/dt, given that a ray keeps its impact parameter."""
        bending = 1 / r - self.mass / (r**2 * self.psi(r)) * (1 + 1 / (self.psi(r) * self.lapse(r)))
        return self.lapse(r) / self.psi(r) ** 2 * np.stack([mu, (1 - mu**2) * bending])

    def _largest_impact(self, r: Values) -> Values:
        return self.psi(r) ** 2 * r / self.lapse(r)


def two_beams(r: Values, z: Values, mu: Values, phi: Values, t: float) -> Values:
    """Without the background."""
    nearest = r * np.sin(phi)
    phi_0 = np.arcsin(np.minimum(nearest, 1))
    age = (r * np.cos(phi) - np.cos(phi_0)) / np.sqrt(1 - mu**2)
    z_0 = z - mu * age
    inflow = sum(
        np.exp(-((z_0 - z_in) ** 2 + (mu - mu_in) ** 2 + phi_0**2) / BEAM_WIDTH**2)
        for z_in, mu_in in BEAMS
    )
    return np.where((np.cos(phi) > 0) & (nearest < 1) & (age <= t) & (abs(z_0) <= 1), inflow, 0)


def two_beams_moment(r: Values, z: Values, t: float) -> Values:
    """J. The midpoint rule converges exponentially on Gaussians, and the beams narrow as 1/r."""
    mu_points, phi_points = 400, 8
    d_mu, d_phi = 2 / mu_points, 5 * BEAM_WIDTH / phi_points / r
    total = 0
    for mu in -1 + (np.arange(mu_points) + 0.5) * d_mu:
        if min(abs(mu - mu_in) for _, mu_in in BEAMS) < 5 * BEAM_WIDTH:
            total += sum(two_beams(r, z, mu, (j + 0.5) * d_phi, t) for j in range(phi_points))
    return total * d_mu * d_phi / (2 * np.pi)
