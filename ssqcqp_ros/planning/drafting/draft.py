"""A plan while it is being made: its tracks, where each came from, and why any was given up."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.guidance.following.directives import Directives
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.drafting.scene import Scene
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.reasons import Reason, Report
from ssqcqp_ros.vehicles.bodies.body import CONTACT, ROUND_OFF

# A track may lose this much of the wanted gap, in metres, and still count as keeping it.
NEGLIGIBLE = 5e-4


@dataclass(eq=False)
class Draft:
    """Seeding makes it, and the solver and the checks change it in place."""

    initial: InitialConditions
    directives: Directives
    scene: Scene
    tracks: Floats
    braking: Floats  # what each does if its track is given up
    sources: list[Source]
    held_back: Mask  # a quicker seed was not clear
    stops: dict[int, Reason] = field(default_factory=dict)  # why a track was given up
    delays: dict[int, Report] = field(default_factory=dict)  # why less than a track is commanded
    commanded: Floats = field(init=False)  # as in `Plan`; the regime's last check sets it
    speed_limits: Callable[[int], Floats] | None = None  # as in `Plan`

    @property
    def driving(self) -> Mask:
        return self.directives.driving

    def adopt(self, vehicles: Indices, tracks: Floats, source: Source) -> None:
        """Give some vehicles their rows of a fleet's tracks."""
        self.tracks[vehicles] = tracks[vehicles]
        self.credit(vehicles, source)

    def credit(self, vehicles: Indices, source: Source) -> None:
        for vehicle in vehicles.tolist():
            self.sources[vehicle] = source

    def relieve(self, others: Floats, source: Source, measure: int, most: float) -> dict[int, str]:
        """Give a vehicle its other track if its verdict's `measure` is over `most`, and that helps.

        Return what each of those came too near.
        """
        scene, tracks, drivers = self.scene, self.tracks, np.flatnonzero(self.driving)
        culprits = {}
        for vehicle in drivers[scene.judge(tracks, drivers)[:, measure] > most].tolist():
            one, track = np.array([vehicle]), tracks[vehicle].copy()
            before, culprit = scene.judge(tracks, one)[0], scene.culprit(tracks, vehicle)
            tracks[vehicle] = others[vehicle]
            after = scene.judge(tracks, one)[0]
            no_worse = after[CONTACT] <= max(before[CONTACT], ROUND_OFF)
            if before[measure] > most and after[measure] < before[measure] and no_worse:
                culprits[vehicle], self.sources[vehicle] = culprit, source
            else:
                tracks[vehicle] = track
        return culprits


Check: TypeAlias = Callable[[Draft], None]  # it may only slow or stop what it finds unsafe
