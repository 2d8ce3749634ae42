"""Finite differences that never leave the bounds."""

from collections.abc import Callable

import numpy as np

from ssqcqp_ros.arrays import Floats

# The share of a variable's size that balances round-off against a second-order formula's error.
_RELATIVE_STEP = np.finfo(float).eps ** (1 / 3)


def partial_derivative(
    function: Callable[[Floats], Floats],
    x: Floats,
    value: Floats,
    index: int,
    room: tuple[float, float],
    size: float,
) -> Floats:
    """Differentiate by one variable, which must stay in `room`. `value` is `function(x)`.

    The difference is central where it can be. Beside a bound, or a region in which the function is
    not finite, it is one-sided and of the same order.
    """
    lower, upper = room
    step = min(_RELATIVE_STEP * size, (upper - lower) / 4)
    slopes = np.full(len(value), np.nan)
    for multiples in ((1, -1), (1, 2), (-1, -2)):
        places = x[index] + step * np.array(multiples)
        if places.min() < lower or places.max() > upper:
            continue
        near, far = places - x[index]
        rises = [function(_moved(x, index, place)) - value for place in places]
        # The slope at x of the parabola through the three points.
        found = (rises[0] * (far / near) - rises[1] * (near / far)) / (far - near)
        slopes = np.where(np.isfinite(slopes), slopes, found)
        if np.isfinite(slopes).all():
            break
    return slopes


def _moved(x: Floats, index: int, place: float) -> Floats:
    moved = x.copy()
    moved[index] = place
    return moved
