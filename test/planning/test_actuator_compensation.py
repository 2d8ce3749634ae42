import numpy as np
import pytest

from ssqcqp_ros.knowledge.knowledge import Knowledge
from ssqcqp_ros.planning.actuator_compensation import ActuatorCompensation, within_limits
from ssqcqp_ros.reasons import Cause
from ssqcqp_ros.vehicles.drives import drive_of
from ssqcqp_ros.vehicles.fleet import Fleet

from support.fleets import fleet

LIMITS = {"max_accel": 1, "max_yaw_accel": 2}
CAR = {"drive": "ackermann", "min_turning_radius": 1, "wheelbase": 0.3, "max_steer_rate": 1}


@pytest.mark.parametrize("seed", range(5))
def test_each_vehicle_is_held_to_its_own_drive_and_limits(seed):
    bodies = [{}, LIMITS, LIMITS | {"drive": "omni"}, LIMITS | CAR]
    scenario = fleet(*(([2 * place, 0, 0], None, body) for place, body in enumerate(bodies)))
    limits, random = Fleet.of(scenario), np.random.default_rng(seed)
    wanted, last = random.normal(0, 0.4, (2, 4, 4))
    gains = random.uniform(0.5, 1.5, (4, 3))
    low, high = np.clip([limits.lower, limits.upper], last - limits.change, last + limits.change)
    undone = wanted / np.column_stack([gains, np.ones(4)])
    expected = [
        drive_of(body).admit(limits, i, last[i, 3], *map(tuple, (undone[i], low[i], high[i])))
        for i, body in enumerate(scenario.vehicles)
    ]
    assert within_limits(limits, wanted, last, gains) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("seed", range(5))
def test_the_pulses_to_a_silent_omni_keep_its_ellipse_and_its_acceleration(seed):
    knowledge = Knowledge(fleet((None, None, LIMITS | {"drive": "omni"})))
    knowledge.vehicles[0].actuator.fault, compensation = Cause.BASE_SILENT, ActuatorCompensation()
    wishes = np.random.default_rng(seed).normal(0, (0.15, 0.5, 0.4, 0), (100, 4)).repeat(4, axis=0)
    v, _, lateral = twists = np.transpose(
        [
            compensation.command(knowledge.vehicles, knowledge.fleet, wish[None], step / 10)[0]
            for step, wish in enumerate(wishes)
        ]
    )
    assert np.hypot(v / np.where(v > 0, 0.5, 0.25), lateral / 0.5).max() <= 1 + 1e-6
    assert (np.abs(np.diff(twists)).max(axis=1) <= np.array([0.1, 0.2, 0.1]) + 1e-9).all()
