import numpy as np
import pytest

from ssqcqp_ros.knowledge.knowledge import Knowledge
from ssqcqp_ros.knowledge.observations import Obstacles, Removal, Sighting
from ssqcqp_ros.world.geometry.shapes import Circle

from support.fleets import fleet


@pytest.fixture
def knowledge():
    return Knowledge(fleet(([-5, 0, 0], None)))


def sight(namespace, number, x=0.0, **more):
    return Sighting((namespace, number), Circle((x, float(number)), 0.1), **more)


def after(knowledge, now, *changes):
    knowledge.observe(Obstacles(changes), now)
    return knowledge.situation(now)


def test_markers_are_replaced_deleted_and_expire_as_in_rviz(knowledge):
    def count(now, *changes):
        return len(after(knowledge, now, *changes).floor.shapes)

    assert count(0, sight("a", 0), sight("a", 1), sight("b", 2), sight("c", 3, lifetime=1.5)) == 4
    assert count(1, sight("a", 0), Removal("a", 1), Removal("b", 1)) == 3
    assert count(2) == 2
    assert count(3, Removal("b")) == 1
    assert count(4, sight("a", 5), Removal(), sight("a", 6)) == 1


@pytest.mark.parametrize("clears_first", [False, True])
def test_velocity_is_estimated_and_doubt_grows_with_noise(clears_first):
    uncertainties = []
    for noise in (0.0, 0.02):
        knowledge, random = Knowledge(fleet((None, None))), np.random.default_rng(0)
        for now in np.arange(1, 3, 0.1):
            walker = sight("a", 0, 0.8 * now + random.normal(0, noise), stamp=now)
            movers = after(knowledge, now + 0.03, *[Removal()] * clears_first, walker).movers
        assert movers.velocities[0] == pytest.approx([0.8, 0], abs=0.05)
        assert movers.discs[0, 0] == pytest.approx(0.8 * (now + 0.13), abs=0.05)
        uncertainties.append(movers.uncertainties[0].sum())
    assert 0 < uncertainties[0] < uncertainties[1]


def test_a_marker_that_is_put_elsewhere_has_no_velocity(knowledge):
    after(knowledge, 1.0, sight("a", 0))
    assert not len(after(knowledge, 1.1, sight("a", 0, 8.0)).movers.discs)
