"""A run of a shipped deck: its physics, on a given grid, with products of the caller's choice."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
INPUTS = ROOT / "inputs"
AXES = {2: ("r", "mu"), 3: ("r", "mu", "energy"), 4: ("r", "z", "mu", "phi")}
SCHEMES = ("DG(0)+FE", "DG(1)+RK2", "DG(2)+RK3")

Cells = tuple[int, ...]


def physics(deck: str) -> str:
    """The text of a shipped deck, less its comments and what only says what to write and draw."""
    text = re.sub(r"(?m)^#.*\n| +#.*", "", (INPUTS / f"{deck}.ini").read_text())
    sections = re.split(r"(?m)^(?=\[)", text)
    outputs = ("[product.", "[catalyst]", "[output]", "[checkpoint]")
    return "".join(section for section in sections if not section.startswith(outputs))


def grid_overrides(degree: int, cells: Cells) -> list[str]:
    sizes = (f"{axis}.cells={count}" for axis, count in zip(AXES[len(cells)], cells))
    return [f"scheme.degree={degree}", *sizes]


def format_cells(cells: Cells) -> str:
    return " × ".join(map(str, cells))


@dataclass(frozen=True)
class Run:
    """Equal runs are made once, whichever figures ask for them."""

    deck: str
    degree: int
    cells: Cells
    paper_cells: Cells = field(compare=False)  # of the run that it stands for in one figure
    variant: str = ""  # tells apart runs that differ in their settings alone
    settings: tuple[str, ...] = ()  # overrides, the products among them

    @property
    def name(self) -> str:
        grid = "x".join(map(str, self.cells))
        return "-".join(filter(None, (self.deck, self.variant, f"dg{self.degree}", grid)))

    @property
    def scheme(self) -> str:
        return SCHEMES[self.degree]

    @property
    def reduced(self) -> bool:
        return any(ours < theirs for ours, theirs in zip(self.cells, self.paper_cells))

    @property
    def unknowns(self) -> int:
        last = dict(override.split("=", 1) for override in self.overrides)
        return math.prod(
            int(last[f"{axis}.cells"]) * (self.degree + 1) for axis in AXES[len(self.cells)]
        )

    @property
    def overrides(self) -> list[str]:
        """The settings come last, so that they may cut an axis short."""
        return [*grid_overrides(self.degree, self.cells), *self.settings]


def product(name: str, kind: str, **keys: object) -> tuple[str, ...]:
    """The overrides that add a product."""
    return tuple(f"product.{name}.{key}={value}" for key, value in [("kind", kind), *keys.items()])
