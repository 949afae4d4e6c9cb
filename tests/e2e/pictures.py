"""Reads a figure from its pixels, as a person would: by its frames and its colour map."""

from dataclasses import dataclass

import matplotlib
import numpy as np
from PIL import Image
from scipy import ndimage


def pixels(path):
    with Image.open(path) as image:
        return np.array(image.convert("RGB")).astype(int)


@dataclass
class Box:
    """What one frame encloses, the frame included: [row, from the bottom][column][rgb]."""

    rgb: np.ndarray

    def at(self, x, y):
        """The colour at these fractions of the way across and up."""
        height, width, _ = self.rgb.shape
        return self.rgb[round(y * (height - 1)), round(x * (width - 1))]

    def level(self, x, y, color_map):
        """The place on the colour bar, from 0 to 1, of the colour there."""
        table = matplotlib.colormaps[color_map](np.linspace(0, 1, 256), bytes=True)[:, :3]
        distances = np.abs(table - self.at(x, y)).sum(axis=1)
        assert distances.min() <= 3, f"{self.at(x, y)} is not a colour of {color_map}"
        return distances.argmin() / 255

    def where(self, color, tolerance=40):
        """The fractions across and up of each pixel of this colour inside the frame."""
        wanted = 255 * np.array(matplotlib.colors.to_rgb(color))
        rows, columns = np.nonzero(np.abs(self.rgb - wanted).max(axis=2)[3:-3, 3:-3] <= tolerance)
        return (columns + 3) / (self.rgb.shape[1] - 1), (rows + 3) / (self.rgb.shape[0] - 1)


def boxes(path):
    """The panels and colour bars of a figure's one row, from left to right."""
    rgb = pixels(path)[::-1]
    solid = ndimage.binary_fill_holes(rgb.min(axis=2) < 160)
    solid = ndimage.maximum_filter(ndimage.minimum_filter(solid, 9), 9)
    found = ndimage.find_objects(ndimage.label(solid)[0])
    tall = [(rows, columns) for rows, columns in found if rows.stop - rows.start > len(rgb) / 4]
    return [Box(rgb[place]) for place in sorted(tall, key=lambda place: place[1].start)]


def right_edge(path, share=0.18):
    """The strip, below the title, that holds a lone map's colour bar and its numbers."""
    rgb = pixels(path)
    return rgb[len(rgb) // 10 :, round((1 - share) * rgb.shape[1]) :]
