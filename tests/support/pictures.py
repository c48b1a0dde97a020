"""What a saved picture shows."""

import html
import re

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from beamsched_offline.plots.canvas import COLOURS


def texts(svg):
    """Every piece of text, which matplotlib repeats in a comment beside its outlines."""
    return [html.unescape(text) for text in re.findall(r"<!-- (.*?) -->", svg.read_text())]


def colours_in(png):
    """The colours of the palette, apart from its grey, that cover more than a legend's sample would."""
    pixels = imread(png)[..., :3]
    return [c for c in COLOURS[:-1] if (np.abs(pixels - to_rgb(c)).max(axis=-1) < 0.02).sum() > 150]
