"""The robots of a parameter file: one for each namespace that has Nav2's nodes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.from_nav2.document import Block
from ssqcqp_ros.from_nav2.parameters import Parameters, is_placeholder

MAX_ROBOTS = 100
MAX_BLOCKS = 5000

_COSTMAPS = "local_costmap", "global_costmap"
# The nodes that describe a robot, and keys by which a wildcard's block is seen to be for them.
_SIGNS = {
    "controller_server": ("controller_plugins", "FollowPath.plugin"),
    "velocity_smoother": ("max_velocity",),
    **dict.fromkeys(_COSTMAPS, ("robot_radius", "footprint")),
}
_OLD_NAMES = {"dwb_controller": "controller_server"}
_MOST_LAYERS = 100
_WILDCARDS = "*", "**"


@dataclass(frozen=True)
class Robot:
    """The blocks that apply in one namespace, and what there is to say about them."""

    namespace: str
    blocks: list[Block]  # those that win come last
    notes: list[str]
    _nodes: dict[str, Parameters] = field(default_factory=dict)

    def node(self, name: str) -> Parameters:
        if name not in self._nodes:
            own = [(node, block) for each, block in self.blocks for node in [_split(each)[1]]]
            values: dict[str, Any] = {}
            for node, block in own:
                if node == name or node in _WILDCARDS:
                    values |= block
            named = any(node == name for node, _ in own)
            present = named or any(key in values for key in _SIGNS.get(name, ()))
            self._nodes[name] = Parameters(name, values if present else None, self.notes)
        return self._nodes[name]

    @property
    def node_names(self) -> list[str]:
        return list(dict.fromkeys(_split(pattern)[1] for pattern, _ in self.blocks))

    @property
    def costmaps(self) -> list[Parameters]:
        return [costmap for costmap in map(self.node, _COSTMAPS) if costmap]


def robots_of(blocks: list[Block], notes: list[str]) -> list[Robot]:
    if len(blocks) > MAX_BLOCKS:
        raise InputError(f"it has more than the limit of {MAX_BLOCKS} nodes; split the file")
    spaces = dict.fromkeys(
        _fixed(space)
        for pattern, block in blocks
        for space, node in [_split(pattern)]
        if node in _SIGNS
        or (_is_open(node) and any(key in block for keys in _SIGNS.values() for key in keys))
    )
    if not spaces:
        raise InputError(
            "it has no controller_server, costmap or velocity_smoother, so it is no Nav2 parameter "
            "file that describes a robot; give the one that navigation is launched with"
        )
    if len(spaces) > MAX_ROBOTS:
        raise InputError(f"it has more than the limit of {MAX_ROBOTS} robots; split the file")
    # A block that names a namespace or a node wins over one that does not. Nav2's launch files
    # put those without a namespace into the robot's own.
    ranked = sorted(blocks, key=lambda block: _exactness(block[0]))
    placed = [(_fixed(_split(block[0])[0]), block) for block in ranked]
    return [
        Robot(space, [block for place, block in placed if place in ("", space)], notes)
        for space in [*filter(None, spaces)] or [""]
    ]


def layers_of(costmap: Parameters) -> Iterator[tuple[str, Parameters]]:
    """Yield the class and the parameters of each layer and filter that a costmap runs."""
    listed = "plugin_names" if costmap.raw("plugin_names") else "plugins"
    names = costmap.words(listed, "static_layer obstacle_layer inflation_layer")
    names += costmap.words("filters")
    for name in names:
        if len(names) > _MOST_LAYERS:
            raise costmap.refusal(listed, f"has more than the limit of {_MOST_LAYERS} layers")
        layer = costmap.under(name)
        if is_placeholder(layer.raw("enabled")) or layer.flag("enabled", True):
            names += [f"{name}.{inner}" for inner in layer.words("plugins")]  # of a container
            yield class_of(layer.text("plugin")) or name.title().replace("_", ""), layer


def class_of(plugin: str) -> str:
    return plugin.replace("::", "/").rpartition("/")[2]


def _split(pattern: tuple[str, ...]) -> tuple[tuple[str, ...], str]:
    """Return a pattern's namespace and node. A costmap's node lies in a namespace of its name."""
    space, node = pattern[:-1], pattern[-1] if pattern else "**"
    if space and space[-1] in _COSTMAPS and node in (space[-1], *_WILDCARDS):
        return space[:-1], space[-1]
    return space, _OLD_NAMES.get(node, node)


def _is_open(word: str) -> bool:
    return word in _WILDCARDS or is_placeholder(word)


def _fixed(space: tuple[str, ...]) -> str:
    return "/".join(word for word in space if not _is_open(word))


def _exactness(pattern: tuple[str, ...]) -> tuple[bool, bool]:
    space, node = _split(pattern)
    return bool(_fixed(space)), not _is_open(node)
