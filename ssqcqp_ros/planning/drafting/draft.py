"""The tracks of a plan that is being made, and where each came from."""

from dataclasses import dataclass, field

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.drafting.scene import Scene
from ssqcqp_ros.planning.plan import Source
from ssqcqp_ros.vehicles.bodies.body import CONTACT, ROUND_OFF

# A track may lose this much of the wanted gap, in metres, and still count as keeping it.
NEGLIGIBLE = 5e-4


@dataclass(eq=False)
class Draft:
    """Seeding makes it, and the later steps of a tick change it in place."""

    initial: InitialConditions
    scene: Scene
    driving: Mask
    tracks: Floats
    braking: Floats  # what each does if its track is given up
    sources: list[Source]
    held_back: Mask  # a quicker seed was not clear
    reasons: dict[int, str] = field(default_factory=dict)  # why a track was given up
    waits: dict[int, str] = field(default_factory=dict)  # what one that cannot move waits for

    def adopt(self, vehicles: Indices, tracks: Floats, source: Source) -> None:
        """Give some vehicles their rows of a fleet's tracks."""
        self.tracks[vehicles] = tracks[vehicles]
        self.credit(vehicles, source)

    def credit(self, vehicles: Indices, source: Source) -> None:
        for vehicle in vehicles.tolist():
            self.sources[vehicle] = source

    def relieve(
        self, others: Floats, source: Source, measure: int, allowed: float
    ) -> dict[int, str]:
        """Give each vehicle whose verdict is worse than allowed its other track, if that helps.

        Return what each of those came too near.
        """
        scene, tracks, drivers = self.scene, self.tracks, np.flatnonzero(self.driving)
        culprits = {}
        for vehicle in drivers[scene.judge(tracks, drivers)[:, measure] > allowed].tolist():
            one, track = np.array([vehicle]), tracks[vehicle].copy()
            before, culprit = scene.judge(tracks, one)[0], scene.culprit(tracks, vehicle)
            tracks[vehicle] = others[vehicle]
            after = scene.judge(tracks, one)[0]
            no_worse = after[CONTACT] <= max(before[CONTACT], ROUND_OFF)
            if before[measure] > allowed and after[measure] < before[measure] and no_worse:
                culprits[vehicle], self.sources[vehicle] = culprit, source
            else:
                tracks[vehicle] = track
        return culprits
