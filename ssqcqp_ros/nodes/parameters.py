"""ROS parameters that mirror a scenario's keys."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, Field
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import load_scenario, with_changes
from ssqcqp_ros.world.schema import Section, validate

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
        self._node = node
        self._keys: dict[str, str] = {}
        self._overrides: dict[str, Any] = {}

    def mirror(
        self,
        section: BaseModel,
        key: str,
        *,
        prefix: str = "",
        only: Collection[str] = (),
        fixed: Collection[str] = (),
    ) -> None:
        """Declare a parameter for each described field of the section at a dotted key."""
        for name, field in type(section).model_fields.items():
            if field.description and (not only or name in only):
                written = getattr(section, name)
                value = declare(
                    self._node, prefix + name, written, field.description, name in fixed
                )
                self._keys[prefix + name] = f"{key}.{name}"
                if value != written or type(value) is not type(written):
                    self._overrides[f"{key}.{name}"] = value

    def settle(self) -> Scenario:
        """Apply the values given at start-up, and point out any that name no parameter."""
        self.scenario = with_changes(self.scenario, self._overrides, "parameters")
        for name in getattr(self._node, "_parameter_overrides", {}):
            if not self._node.has_parameter(name):
                self._node.get_logger().warning(
                    f"there is no parameter {name!r}; check its spelling"
                )
        return self.scenario

    def watch(self, on_change: Callable[[Scenario], None]) -> None:
        """Refuse bad values while running, with the reason, and pass on the good ones."""

        def on_set(parameters: Sequence[Parameter]) -> SetParametersResult:
            changes: Mapping[str, Any] = {
                self._keys[p.name]: p.value for p in parameters if p.name in self._keys
            }
            try:
                changed = with_changes(self.scenario, changes, "")
            except InputError as error:
                return SetParametersResult(successful=False, reason=str(error))
            if changes:
                self.scenario = changed
                on_change(changed)
            return SetParametersResult(successful=True)

        self._node.add_on_set_parameters_callback(on_set)
