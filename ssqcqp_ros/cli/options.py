"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A file, or a shipped scenario's name.")
]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Default: a new folder in runs/.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key: planner.margin=0.1."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the table.")]
NoPlots = Annotated[bool, typer.Option("--no-plots", help="Skip the pictures.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that are already in --out.")]
Record = Annotated[bool, typer.Option("--record", help="Also write a bag that replays exactly.")]
