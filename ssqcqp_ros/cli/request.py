"""What `demo` and `simulate` are asked to do."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple


class RunRequest(NamedTuple):
    """The arguments that the two commands share."""

    source: str
    settings: Sequence[str]
    out: Path | None
    as_json: bool
    plots: bool
    record: bool
    force: bool

    @property
    def name(self) -> str:
        return Path(self.source).stem
