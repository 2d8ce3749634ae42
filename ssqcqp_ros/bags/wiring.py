"""Which of a bag's topics feeds which of the planner's."""

from collections.abc import Sequence
from typing import NamedTuple

from ssqcqp_ros.bags.reading import Bag
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.messages import topics
from ssqcqp_ros.messages.topics import Input, inputs
from ssqcqp_ros.world.scenario import Scenario

_LONGEST_LIST = 40
OLD_TYPES = {"tf/msg/tfMessage": topics.TF}  # ROS 1's first tf, which is the same on the wire


class Wiring(NamedTuple):
    """Both are keyed by the bag's topic."""

    inputs: dict[str, Input]
    commands: dict[str, str]  # recorded twists, and whose they are


def wire(
    bag: Bag, scenario: Scenario, remaps: Sequence[str], prefix: str, strict: bool, onboard: bool
) -> Wiring:
    """Match topics by name. If `strict`, those that a vehicle needs to drive must be there."""

    def short(topic: str) -> str:
        return topic.removeprefix(prefix) if topic.startswith("/") else topic

    known: dict[str, Input] = {}
    for source in inputs(scenario.vehicles, onboard):
        known.setdefault(short(source.topic), source)
    twists = {short(body.topic("cmd_vel")): body.name for body in scenario.vehicles}
    chosen = dict(_remap(bag, remap, [*known, *twists]) for remap in remaps)
    names = {topic: short("/" + topic.lstrip("/")) for topic in bag.topics}
    names = {topic: name for topic, name in names.items() if name not in chosen.values()} | chosen

    wiring = Wiring({}, {})
    for topic, name in names.items():
        wanted = (known[name].type,) if name in known else (topics.TWIST, topics.TWIST_STAMPED)
        fits = OLD_TYPES.get(bag.topics[topic], bag.topics[topic]) in wanted
        if not fits and topic in chosen:
            raise InputError(
                f"--remap: {topic} holds {bag.topics[topic]}, but {name} takes {wanted[0]}"
            )
        if fits and name in known:
            wiring.inputs[topic] = known[name]
        elif fits and name in twists:
            wiring.commands[topic] = twists[name]

    fed = {short(source.topic) for source in wiring.inputs.values()}
    for body in scenario.vehicles if strict else ():
        odometry = [body.topic("tf"), "/tf"] if body.base_frame else [body.topic("odom")]
        for choices in (odometry, *([body.topic(sensor.topic)] for sensor in body.declared)):
            if not fed.intersection(map(short, choices)):
                raise _missing(bag, wiring, short(choices[-1]), known[short(choices[-1])].type)
    return wiring


def _missing(bag: Bag, wiring: Wiring, name: str, kind: str) -> InputError:
    free = [
        topic for topic in bag.topics if bag.topics[topic] == kind and topic not in wiring.inputs
    ]
    fix = f"it has no {kind} left to --remap"
    if free:
        fix = f"add --remap {min(free, key=lambda topic: not topic.endswith(name))}:={name}"
    elif kind == topics.ODOMETRY and any(one.type == topics.TF for one in wiring.inputs.values()):
        fix += "; to follow tf, give the vehicle a base_frame, such as base_link"
    return InputError(f"{bag.path}: there is no topic {name}; {fix}. {_listing(bag)}")


def _remap(bag: Bag, remap: str, targets: Sequence[str]) -> tuple[str, str]:
    source, sign, wanted = (word.strip().lstrip("/") for word in remap.partition(":="))
    target = next((name for name in targets if name.lstrip("/") == wanted), None)
    if not sign or target is None:
        examples = [name for name in targets if not name.endswith(("tf", "tf_static"))]
        raise InputError(
            f"--remap {remap}: write BAG_TOPIC:=PLANNER_TOPIC, with one of "
            f"{', '.join(examples[:6])} or the like on the right"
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
