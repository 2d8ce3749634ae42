"""Mask files, as Nav2's users make them."""

import numpy as np
from PIL import Image

from support.commands import saved

SCALE = {"mode": "scale", "free_thresh": 0.0, "occupied_thresh": 1.0}
_KEYS = {"resolution": 0.1, "origin": [-2, -3, 0], "negate": 0}
_KEYS |= {"free_thresh": 0.25, "occupied_thresh": 0.65}


def mask_file(folder, pixels, name="mask", **keys):
    """The first row of `pixels` is the lowest on the floor."""
    Image.fromarray(np.asarray(pixels, np.uint8)[::-1]).save(folder / f"{name}.png")
    return str(saved(folder / f"{name}.yaml", _KEYS | {"image": f"{name}.png"} | keys))


def painted(*patches):
    """Return a white floor from (-2, -3) to (10, 3), with patches of (x0, y0, x1, y1, shade)."""
    pixels = np.full((60, 120), 255)
    for *corners, shade in patches:
        left, bottom, right, top = np.rint(10 * np.add(corners, [2, 3, 2, 3])).astype(int)
        pixels[bottom:top, left:right] = shade
    return pixels
