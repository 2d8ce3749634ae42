"""Finite differences against the exact derivative."""

import numpy as np
import pytest

from ssqcqp_ros.library.differences import partial_derivative


@pytest.mark.parametrize("room", [(-9, 9), (1, 9), (-9, 1), (1 - 1e-6, 1 + 1e-7)])
def test_second_order_accuracy_without_leaving_the_room(room):
    def function(x):
        assert room[0] <= x[0] <= room[1]
        return np.exp(x)

    x = np.ones(1)
    assert partial_derivative(function, x, np.exp(x), 0, room, 1.0) == pytest.approx(np.e, rel=1e-8)


def test_each_value_is_differenced_on_the_side_where_it_is_finite():
    def function(x):
        return np.where([x[0] <= 1, x[0] >= 1], x[0] ** 2, np.nan)

    x = np.ones(1)
    np.testing.assert_allclose(partial_derivative(function, x, function(x), 0, (-9, 9), 1.0), 2)
