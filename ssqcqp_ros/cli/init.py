"""`ssqcqp init`: the scenario goes to standard output, and what needs a look to standard error."""

import sys

from ssqcqp_ros.from_nav2.convert import convert


def init(parameters: str, map_file: str | None) -> None:
    draft = convert(parameters, map_file)
    print(draft.text, end="")
    print("Not carried over, or to be checked (also at the end of the file):", file=sys.stderr)
    for note in draft.remarks:
        print(f"- {note}", file=sys.stderr)
