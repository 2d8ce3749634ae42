"""Routes that keep to one side of an aisle, so that another vehicle can come the other way.

Whichever reserves first would drive down the middle. The joint search could still get two past each
other, but only after both had stopped.
"""

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.route import OWNER, RESERVATION, UNTIL
from ssqcqp_ros.guidance.search.query import Query

# At its ends, the gap that it keeps to another's path begins this many radii below zero.
_SIDLING = 0.4


def keeping_aside(query: Query, ways: list[Floats], radius: float) -> Query:
    """Return a query that stays off some paths, but for where it begins and ends."""
    segments = np.concatenate([np.zeros((0, 4)), *(np.hstack([way[:-1], way[1:]]) for way in ways)])
    lines = np.zeros((len(segments), RESERVATION))
    lines[:, :4], lines[:, UNTIL], lines[:, OWNER] = segments, np.inf, len(query.end_gaps)
    end_gaps = np.vstack([query.end_gaps, [-_SIDLING * radius] * 2])
    return query._replace(end_gaps=end_gaps, traffic=query.traffic.plus(lines))
