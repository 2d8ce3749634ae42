"""What a family of constraints measures, as plain arrays."""

import numpy as np


def values_of(family, track):
    values = np.empty(len(family.pattern(*track.shape[:2]).curved))
    family.measure(track, values, np.empty(0))
    return values


def jacobian_of(family, track):
    pattern = family.pattern(*track.shape[:2])
    rows, entries = len(pattern.curved), pattern.starts[-1]
    dense, slopes = np.zeros((rows, track.size)), np.empty(entries)
    family.measure(track, np.empty(rows), slopes)
    places = np.arange(rows).repeat(np.diff(pattern.starts)), pattern.columns[:entries]
    np.add.at(dense, places, slopes)
    return dense
