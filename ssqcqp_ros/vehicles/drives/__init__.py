"""One file for each kind of drive, behind the protocol `Drive`.

`admit`, `steer` and `station` are for compiled code. Each takes a vehicle's entry of
`Fleet.drives`, and passes the other arguments on to that drive.
"""

from ssqcqp_ros.compiled import choice
from ssqcqp_ros.vehicles.drives import differential
from ssqcqp_ros.vehicles.drives.drive import Drive
from ssqcqp_ros.world.vehicle import DRIVE_NAMES

_BY_NAME: dict[str, Drive] = {"differential": differential, "omni": differential}

DRIVES = [_BY_NAME[name] for name in DRIVE_NAMES]
steer = choice([drive.steer for drive in DRIVES])
station = choice([drive.station for drive in DRIVES])
