"""Random footprints and drives. Each has a stream of its own, and leaves a seed's other draws."""

import math

import numpy as np

# The shares of the runs that have at least one. A run's omnis are never made cars.
OMNI_SHARE, CAR_SHARE, FOOTPRINT_SHARE = 1 / 3, 1 / 4, 1 / 3


def give_footprints(seed, vehicles):
    """Each reaches as far as the vehicle's radius, by which a floor is laid out."""
    random = np.random.default_rng([seed, 4])
    for body in _some(random, vehicles, FOOTPRINT_SHARE):
        corners = np.array(OUTLINES[random.integers(len(OUTLINES))](random), float)
        body["footprint"] = corners * body["radius"] / np.hypot(*corners.T).max()


def make_omnis(seed, vehicles):
    random = np.random.default_rng([seed, 3])
    for body in _some(random, vehicles, OMNI_SHARE):
        # No faster sideways than ahead, which is what `random_faults._reach` allows for.
        share = [1.0, random.uniform(0.4, 1.0)][random.integers(2)]
        body |= {"drive": "omni", "max_lateral_speed": share * body["max_speed"]}


def make_cars(seed, vehicles, faults, must_reverse):
    """A car cannot turn to look round, and its steering has no deadband."""
    random = np.random.default_rng([seed, 5])
    for body in _some(random, [body for body in vehicles if "drive" not in body], CAR_SHARE):
        size = body["radius"]
        body |= {"drive": "ackermann", "min_turning_radius": random.uniform(1.2, 2.5) * size}
        if random.random() < 0.5:
            body |= {"wheelbase": size, "max_steer_rate": random.uniform(1.0, 4.0)}
        if must_reverse:
            body["min_speed"] = -0.25
        if body["scan"]:
            body["scan"]["field_of_view"] = math.tau
        bands = [fault.get("below") for fault in faults if fault["vehicle"] == body["name"]]
        for band in filter(None, [body.get("deadband"), *bands]):
            band[1] = 0.0


def half_width(body):
    return np.abs(body["footprint"][:, 1]).max() if "footprint" in body else body["radius"]


def _some(random, vehicles, share):
    if random.random() >= share or not vehicles:
        return []
    order = random.permutation(len(vehicles))
    return [vehicles[index] for index in order[: random.integers(1, len(vehicles) + 1)]]


def _box(random):
    """Its origin is anywhere from the middle to the rear edge."""
    back, side = [0.0, 1.0, random.random()][random.integers(3)], random.uniform(0.3, 0.8)
    return _mirrored([(1, side), (-back, side)])


def _wedge(random):
    return [(1, 0), *_mirrored([(-random.uniform(0.2, 0.7), random.uniform(0.4, 0.7))])]


def _fork(random):
    root, side = random.uniform(0.3, 0.7), random.uniform(0.4, 0.7)
    return _mirrored([(root, 0.6 * side), (1, 0.6 * side), (1, side), (-0.5, side)])


def _ell(random):
    notch, side = random.uniform(-0.3, 0.4), random.uniform(0.5, 0.9)
    return [(1, -0.3), (1, 0.3), (notch, 0.3), (notch, side), (-0.7, side), (-0.7, -0.3)]


def _mirrored(left):
    return [*left, *((x, -y) for x, y in reversed(left))]


OUTLINES = (_box, _box, _wedge, _fork, _ell)
