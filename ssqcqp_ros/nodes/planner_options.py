"""The planner node's own parameters."""

import math
from pathlib import Path

from pydantic import Field

from ssqcqp_ros.bags.pieces import Pieces
from ssqcqp_ros.bags.recordings_folder import check_folder
from ssqcqp_ros.bags.writing import refuse_existing
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.nodes.runtime.parameters import ScenarioOptions
from ssqcqp_ros.world.parsing.schema import Number


class PlannerOptions(ScenarioOptions):
    lockstep: bool = Field(
        False, description="Wait for every plan. Only for a simulator in lockstep."
    )
    vehicle: str = Field("", description="Plan for this vehicle alone, as one of an onboard fleet.")
    managed: bool = Field(False, description="Be a lifecycle node, which drives only while active.")
    nav2: bool = Field(True, description="Serve Nav2's actions and services for each vehicle.")
    state: str = Field("", description="A file that keeps what operators set, through restarts.")
    record: str = Field("", description="A folder, not there yet, to record a replayable bag into.")
    record_into: str = Field("", description="A folder that gets a new recording at each start.")
    record_piece_seconds: Number = Field(
        300.0, ge=1, description="The longest piece of a recording in record_into."
    )
    record_limit_mb: Number = Field(
        0.0, ge=0, description="The most that its recordings in record_into take. Zero: no limit."
    )

    def recording_place(self, node: str) -> Path | Pieces | None:
        """Return where a node of some name is to record, or refuse that."""
        if self.record and self.record_into:
            raise InputError("parameters: record: is set, and so is record_into; keep one of them")
        if self.record_limit_mb and not self.record_into:
            raise InputError("parameters: record_limit_mb: is for record_into; set that too")
        if self.record:
            refuse_existing(path := Path(self.record).expanduser())
            return path
        if not self.record_into:
            return None
        check_folder(folder := Path(self.record_into).expanduser())
        owner, limit = f"{node} {self.vehicle}".strip(), 1e6 * self.record_limit_mb or math.inf
        return Pieces(folder, owner, self.record_piece_seconds, limit)
