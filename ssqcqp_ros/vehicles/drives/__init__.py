"""One file for each kind of drive, behind the protocol `Drive`.

The functions here are for compiled code. Each takes a vehicle's entry of `Fleet.drives`, and
passes its other arguments on to that drive's kernel of the same name.
"""

import numpy as np

from ssqcqp_ros.compiled import choice
from ssqcqp_ros.mpc.track import CONTROLS
from ssqcqp_ros.vehicles.drives import ackermann, differential, omni
from ssqcqp_ros.vehicles.drives.drive import Drive
from ssqcqp_ros.world.sections.vehicle import DRIVE_NAMES, Traits

_BY_NAME: dict[str, Drive] = {"differential": differential, "omni": omni, "ackermann": ackermann}

DRIVES = [_BY_NAME[name] for name in DRIVE_NAMES]
controls_from = choice([drive.controls_from for drive in DRIVES])
by_inputs = choice([drive.by_inputs for drive in DRIVES])
own_limit = choice([drive.own_limit for drive in DRIVES])
admit = choice([drive.admit for drive in DRIVES])
station = choice([drive.station for drive in DRIVES])
facing = choice([drive.facing for drive in DRIVES])
steer = choice([drive.steer for drive in DRIVES])
correct = choice([drive.correct for drive in DRIVES])
direct_curves = choice([drive.direct_curves for drive in DRIVES])

# For each kind: which controls are its inputs, whether it can turn on the spot, and so on.
IS_INPUT = np.array([np.isin(range(CONTROLS), drive.INPUTS) for drive in DRIVES])
PIVOTS = np.array([drive.PIVOTS for drive in DRIVES])
OWN_LIMITS = np.array([drive.OWN_LIMITS for drive in DRIVES])


def drive_of(traits: Traits) -> Drive:
    return _BY_NAME[traits.drive]
