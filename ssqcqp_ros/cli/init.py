"""`ssqcqp init`: the scenario goes to standard output, and what needs a look to standard error."""

import sys

from ssqcqp_ros.from_nav2.convert import convert
from ssqcqp_ros.world.masks import MaskKey


def init(parameters: str, map_file: str | None, keepout: str | None, speeds: str | None) -> None:
    masks: dict[MaskKey, str | None] = {"keepout": keepout, "speed_mask": speeds}
    draft = convert(
        parameters, map_file, {k: name for k, name in masks.items() if name is not None}
    )
    print(draft.text, end="")
    print("Not carried over, or to be checked (also at the end of the file):", file=sys.stderr)
    for note in draft.remarks:
        print(f"- {note}", file=sys.stderr)
