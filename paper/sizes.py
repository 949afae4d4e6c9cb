"""The grids of the report."""

from dataclasses import dataclass

from .decks import Cells


@dataclass(frozen=True)
class Sizes:
    name: str
    finest: dict[str, int]  # the last row of each table
    sphere: Cells
    spectra: Cells  # Schwarzschild: the comparisons of schemes
    masses: Cells  # ...of masses
    front: Cells  # ...and of the limiter at t = 1
    beam_space: tuple[int, int]  # cells along r and z: the coarser grid and the finer
    beam_comparison: int  # ...and the one on which the schemes are compared
    beam_angles: tuple[tuple[int, int], ...]  # cells along mu and phi; the second is the usual one
    beam_first_order: Cells  # the refined grid of DG(0)
    beam_sector: int  # only 1 / this of the range of phi is computed


PAPER = Sizes(
    name="full",
    finest={"spherical": 2048, "axial": 32},
    sphere=(128, 128),
    spectra=(128, 128, 64),
    masses=(128, 128, 64),
    front=(128, 128, 64),
    beam_space=(64, 128),
    beam_comparison=64,
    beam_angles=((16, 24), (24, 36), (32, 48), (48, 72)),
    beam_first_order=(256, 256, 96, 144),
    beam_sector=1,
)

DEFAULT = Sizes(
    name="default",
    finest={"spherical": 256, "axial": 16},
    sphere=PAPER.sphere,
    spectra=(32, 32, 64),
    masses=(48, 128, 64),
    front=PAPER.front,
    beam_space=(32, 64),
    beam_comparison=64,
    beam_angles=PAPER.beam_angles,
    beam_first_order=(128, 128, 96, 144),
    beam_sector=6,
)

DRAFT = Sizes(
    name="draft",
    finest={"spherical": 16, "axial": 4},
    sphere=(24, 24),
    spectra=(4, 4, 24),
    masses=(8, 8, 16),
    front=(16, 8, 8),
    beam_space=(6, 8),
    beam_comparison=8,
    beam_angles=((4, 6), (6, 12), (8, 18), (12, 24)),
    beam_first_order=(16, 16, 24, 36),
    beam_sector=6,
)
