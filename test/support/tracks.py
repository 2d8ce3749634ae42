"""The track of some twists, whatever the limits."""

import numpy as np

from ssqcqp_ros.vehicles.motion import begun, controls_of, move


def roll_out(motion, origins, twists):
    track = begun(np.array(origins, float), twists.shape[1])
    for own, rows in zip(track, np.array(twists, float), strict=True):
        for step, row in enumerate(rows):
            move(motion, own[step], controls_of(row), motion.period, own[step + 1])
    return track
