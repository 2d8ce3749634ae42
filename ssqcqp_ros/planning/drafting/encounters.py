"""Which people each vehicle may meet, as arrays that compiled code can read.

A *person* here is any disc that moves by itself: also a part of a cart, or a stranger's robot.
"""

from typing import NamedTuple

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import inlined_kernel
from ssqcqp_ros.vehicles.bodies.body import Outlines

# The columns of a person, at the time of sample 0. They may be DOUBT metres from there, and that
# error grows by RATE in a second. WALKS is 0 for one who stands, and so is a fixed obstacle too.
PX, PY, RADIUS, VX, VY, DOUBT, RATE, WALKS = range(8)


class Encounters(NamedTuple):
    people: Floats  # for each vehicle in turn, those within its reach
    starts: Indices  # where each vehicle's rows begin
    outlines: Outlines
    fading: Floats  # for each vehicle, the seconds of foresight in which a risk fades to 1/e
    foresight: Floats  # the seconds for which each looks ahead, which may pass its horizon
    period: float


@inlined_kernel
def span(encounters: Encounters, vehicle: int) -> slice:
    """Return a vehicle's rows of `people`."""
    return slice(encounters.starts[vehicle], encounters.starts[vehicle + 1])


@inlined_kernel
def place_at(person: Floats, time: float) -> tuple[float, float]:
    return person[PX] + time * person[VX], person[PY] + time * person[VY]
