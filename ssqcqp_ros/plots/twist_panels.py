"""The panels that show twists over time."""

from typing import NamedTuple


class Panel(NamedTuple):
    field: int  # of a twist
    label: str


def twist_panels(slides: bool) -> dict[str, Panel]:
    """Return the panels by name, from the top down. Lateral is left out if nothing can slide."""
    lateral = {"lateral": Panel(2, "lateral (m/s)")} if slides else {}
    return {"v": Panel(0, "speed (m/s)"), **lateral, "omega": Panel(1, "turn rate (rad/s)")}
