"""The compact things in one scan, as perception hands them to the tracker."""

from typing import NamedTuple

from ssqcqp_ros.arrays import Floats, Mask


class Segments(NamedTuple):
    """Each is an unbroken run of returns that nothing known explains: a leg, a body, or a post."""

    centres: Floats  # (n, 2)
    radii: Floats  # of the disc round the centre that holds its returns
    errors: Floats  # the standard deviation of the centre, through the vehicle's pose
    whole: Mask  # neither end is hidden, or out of view
    shifted: Mask  # it is on floor that was just free, or the nearest to floor just left
    like_legs: Mask  # it is as thick as a leg, and so is another that is a step away
    bodies: Floats  # discs (x, y, radius) of what is known otherwise, and so has no segment
