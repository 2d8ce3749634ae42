"""Which of a bag's topics feeds which of the planner's."""

from collections.abc import Sequence
from typing import NamedTuple

from ssqcqp_ros.bags.reading import Bag
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.messages import topics
from ssqcqp_ros.messages.topics import Input, inputs
from ssqcqp_ros.world.scenario import Scenario

_LONGEST_LIST = 40


class Wiring(NamedTuple):
    """Both are keyed by the bag's topic."""

    inputs: dict[str, Input]
    commands: dict[str, int]  # recorded twists, and whose they are


def wire(
    bag: Bag, scenario: Scenario, remaps: Sequence[str], prefix: str, strict: bool, onboard: bool
) -> Wiring:
    """Match topics by name. If `strict`, those that a vehicle needs to drive must be there."""
    known = {source.topic: source for source in inputs(scenario.names, onboard)}
    twists = {f"{name}/cmd_vel": index for index, name in enumerate(scenario.names)}
    chosen = dict(_remap(bag, remap, [*known, *twists]) for remap in remaps)
    names = {topic: ("/" + topic.lstrip("/")).removeprefix(prefix) for topic in bag.topics}
    names = {topic: name for topic, name in names.items() if name not in chosen.values()} | chosen

    wiring = Wiring({}, {})
    for topic, name in names.items():
        wanted = (known[name].type,) if name in known else (topics.TWIST, topics.TWIST_STAMPED)
        if bag.topics[topic] not in wanted and topic in chosen:
            raise InputError(
                f"--remap: {topic} holds {bag.topics[topic]}, but {name} takes {wanted[0]}"
            )
        if bag.topics[topic] in wanted and name in known:
            wiring.inputs[topic] = known[name]
        elif bag.topics[topic] in wanted and name in twists:
            wiring.commands[topic] = twists[name]

    needed = [f"{name}/odom" for name in scenario.names]
    needed += [f"{vehicle.name}/scan" for vehicle in scenario.vehicles if vehicle.scan]
    fed = {source.topic for source in wiring.inputs.values()}
    for name in (name for name in needed if strict and name not in fed):
        free = [
            t
            for t, kind in bag.topics.items()
            if kind == known[name].type and t not in wiring.inputs
        ]
        likeliest = min(free, key=lambda topic: not topic.endswith(name), default=None)
        fix = (
            f"add --remap {likeliest}:={name}"
            if free
            else f"it has no {known[name].type} left to --remap"
        )
        raise InputError(f"{bag.path}: there is no topic {name}; {fix}. {_listing(bag)}")
    return wiring


def _remap(bag: Bag, remap: str, targets: Sequence[str]) -> tuple[str, str]:
    source, sign, target = (word.strip().lstrip("/") for word in remap.partition(":="))
    if not sign or target not in targets:
        raise InputError(
            f"--remap {remap}: write BAG_TOPIC:=PLANNER_TOPIC, with one of "
            f"{', '.join(targets[:6])} or the like on the right"
        )
    for topic in bag.topics:
        if topic.lstrip("/") == source:
            return topic, target
    raise InputError(f"--remap {remap}: {bag.path} has no messages on /{source}. {_listing(bag)}")


def _listing(bag: Bag) -> str:
    lines = [f"\n  {topic} ({kind})" for topic, kind in sorted(bag.topics.items())]
    more = f"\n  and {len(lines) - _LONGEST_LIST} more" if len(lines) > _LONGEST_LIST else ""
    return (
        f"Its topics are:{''.join(lines[:_LONGEST_LIST])}{more}"
        if lines
        else "It holds no messages."
    )
