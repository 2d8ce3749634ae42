"""ROS parameters that mirror a scenario's keys."""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, Field
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.parsing.schema import Section, validate
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import load_scenario, with_changes
from ssqcqp_ros.world.sections.footprint import OTHER_SIZE, is_size

Options = TypeVar("Options", bound=BaseModel)


def declare(node: Node, name: str, value: Any, description: str, fixed: bool) -> Any:
    """Declare a parameter and return its value. Any type passes here, so `1` serves for `1.0`."""
    descriptor = ParameterDescriptor(description=description, read_only=fixed, dynamic_typing=True)
    return node.declare_parameter(name, value, descriptor).value


class ScenarioOptions(Section):
    """The parameters that say where a node's scenario comes from."""

    scenario: str = Field("", description="A scenario file, or the name of a shipped scenario.")
    set: list[str] | None = Field(None, description="Overrides of any key, as for --set.")


def declare_options(node: Node, model: type[Options]) -> Options:
    """Declare a node's own parameters, which cannot change once it runs."""
    values = {
        name: declare(node, name, field.default, field.description or "", fixed=True)
        for name, field in model.model_fields.items()
    }
    return validate(model, values, "parameters")


class ScenarioParameters:
    """A scenario whose keys are parameters. A parameter that is set wins over the file."""

    def __init__(self, node: Node, source: str, settings: Sequence[str]) -> None:
        if not source:
            raise InputError("parameters: scenario: is missing; add `--ros-args -p scenario:=FILE`")
        self.scenario = load_scenario(source, settings)
        self._node, self._source, self._settings = node, source, settings
        self._keys: dict[str, tuple[str, str]] = {}  # each parameter's section, and its key there
        self._fixed: set[str] = set()
        self._overrides: dict[str, Any] = {}  # by parameter
        self.closed: dict[str, bool] = {}  # the zones that a service has set, by name
        self._at_start: dict[str, Any] = {}  # the overrides that the node was started with
        self._unchanged: dict[str, Any] = {}  # what a start would give each that was set since
        self._syncing = False

    def mirror(self, section: str, only: Collection[str] = (), fixed: Collection[str] = ()) -> None:
        """Declare a parameter for each described key of a section, or of `vehicles.NAME`."""
        values = _section(self.scenario, section)
        for key, field in type(values).model_fields.items():
            if field.description and (not only or key in only):
                name, written = f"{section}.{key}" if "." in section else key, _shown(values, key)
                value = declare(self._node, name, written, field.description, key in fixed)
                self._keys[name] = section, key
                self._fixed |= {name} & set(fixed)
                if value != written or type(value) is not type(written):
                    self._overrides[name] = value

    def mirror_vehicles(self) -> None:
        mirrored = {section for section, _ in self._keys.values()}
        for section in (f"vehicles.{name}" for name in self.scenario.names):
            if section not in mirrored:
                self.mirror(section)

    def settle(self) -> Scenario:
        """Apply the values given at start-up, and point out any that name no parameter."""
        self.scenario = self._changed(self.scenario, self._overrides, "parameters")
        self._displace_sizes(dict(self._overrides))
        self._at_start = dict(self._overrides)
        for name in getattr(self._node, "_parameter_overrides", {}):
            if not self._node.has_parameter(name):
                self._node.get_logger().warning(
                    f"there is no parameter {name!r}; check its spelling"
                )
        return self.scenario

    def watch(self, on_change: Callable[[Scenario], None]) -> None:
        """Refuse bad values while running, with the reason, and pass on the good ones."""

        def on_set(parameters: Sequence[Parameter]) -> SetParametersResult:
            values = {p.name: p.value for p in parameters if p.name in self._keys}
            if values and not self._syncing:
                try:
                    self._apply(values)
                except InputError as error:
                    return SetParametersResult(successful=False, reason=str(error))
                on_change(self.scenario)
            return SetParametersResult(successful=True)

        self._node.add_on_set_parameters_callback(on_set)

    @property
    def changes(self) -> dict[str, Any]:
        """The parameters that were set while running, and that a restart would set back."""
        values = {n: self._value(self.scenario, n) for n in self._unchanged if n in self._overrides}
        changed = {name: value for name, value in values.items() if value != self._unchanged[name]}
        return {name: "none" if value is None else value for name, value in changed.items()}

    def restore(self, changes: Mapping[str, Any], closed: Mapping[str, bool]) -> list[str]:
        """Set what an earlier run had, as far as that fits. Return what does not."""
        settable = self._keys.keys() - self._fixed
        known = {name: value for name, value in changes.items() if name in settable}
        misfits = [f"there is no parameter {n[:100]!r} to set" for n in changes if n not in known]
        if known and self._try(known):
            misfits += filter(None, [self._try({name: value}) for name, value in known.items()])
        zones = {zone.name for zone in self.scenario.world.zones}
        for zone in closed:
            if zone in zones:
                self.set_closed(zone, closed[zone])
            else:
                misfits.append(f"there is no zone {zone[:100]!r}")
        return misfits

    def set_closed(self, zone: str, closed: bool) -> Scenario:
        """Close or open a zone. Like a parameter, that wins over the file from now on."""
        self.closed[zone] = closed
        self.scenario = self.scenario.with_world(self.scenario.world.with_closed(self.closed))
        return self.scenario

    def reload(self, check: Callable[[Scenario], None]) -> Scenario:
        """Read the file again. If it is bad, or `check` raises, nothing changes."""
        written = load_scenario(self._source, self._settings)
        sections = {f"vehicles.{name}" for name in written.names}
        gone = [name for name, (at, _) in self._keys.items() if "." in at and at not in sections]
        overrides = {name: value for name, value in self._overrides.items() if name not in gone}
        scenario = self._changed(written, overrides, self._source)
        scenario = scenario.with_world(scenario.world.with_closed(self.closed))
        for name in sorted(self._fixed):
            if self._value(scenario, name) != self._value(self.scenario, name):
                key = ".".join(self._keys[name])
                raise InputError(f"{self._source}: {key}: cannot change while running; restart")
        check(scenario)
        self._syncing = True
        try:
            for name in gone:
                self._node.undeclare_parameter(name)
                del self._keys[name]
            values = ((name, self._value(scenario, name)) for name in self._keys)
            changed = [_parameter(n, v) for n, v in values if v != self._value(self.scenario, n)]
            self._node.set_parameters(changed)
            self.scenario, self._overrides = scenario, overrides
            self._unchanged = {
                name: self._at_start.get(name, self._value(written, name))
                for name in self._unchanged
                if name in self._keys
            }
            zones = {zone.name for zone in scenario.world.zones}
            self.closed = {name: closed for name, closed in self.closed.items() if name in zones}
            self.mirror_vehicles()
        finally:
            self._syncing = False
        return scenario

    def _apply(self, values: Mapping[str, Any]) -> None:
        before, self.scenario = self.scenario, self._changed(self.scenario, values, "")
        for name in values:
            section, key = self._keys[name]
            for each in self._keys.keys() & {name, f"{section}.{OTHER_SIZE.get(key)}"}:
                self._unchanged.setdefault(each, self._value(before, each))
        self._overrides |= values
        self._displace_sizes(values)

    def _try(self, values: Mapping[str, Any]) -> str:
        """Set some parameters from within, or return why that is refused."""
        try:
            self._apply(values)
        except InputError as error:
            return str(error)
        self._node.set_parameters([_parameter(n, self._value(self.scenario, n)) for n in values])
        return ""

    def _displace_sizes(self, values: Mapping[str, Any]) -> None:
        """Unset the radius of a vehicle that was given a footprint, and the other way round."""
        for name, value in values.items():
            section, key = self._keys[name]
            other = f"{section}.{OTHER_SIZE.get(key)}"
            if other in self._keys and is_size(value):
                self._overrides.pop(other, None)
                if other not in values and is_size(self._node.get_parameter(other).value):
                    self._syncing = True
                    try:
                        self._node.set_parameters([_parameter(other, None)])
                    finally:
                        self._syncing = False

    def _changed(self, scenario: Scenario, values: Mapping[str, Any], source: str) -> Scenario:
        changes = {".".join(self._keys[name]): value for name, value in values.items()}
        return with_changes(scenario, changes, source)

    def _value(self, scenario: Scenario, name: str) -> Any:
        section, key = self._keys[name]
        return _shown(_section(scenario, section), key)


def _shown(section: BaseModel, key: str) -> Any:
    """Return a key as a parameter holds it: a footprint is a string, and leaves no radius."""
    if key in OTHER_SIZE and (corners := getattr(section, "footprint", None)):
        return json.dumps(corners) if key == "footprint" else None
    return getattr(section, key)


def _parameter(name: str, value: Any) -> Parameter:
    """Setting a parameter to no value at all would undeclare it."""
    return Parameter(name, value="none" if value is None else value)


def _section(scenario: Scenario, section: str) -> BaseModel:
    top, _, name = section.partition(".")
    return scenario.vehicles[scenario.places[name]] if name else getattr(scenario, top)
