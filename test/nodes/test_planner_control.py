"""Parameters, services, signals and failures of the planner node."""

import signal
from pathlib import Path

import pytest
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from support.fleets import fleet_data

CONFIG = Path(__file__).parents[2] / "config"
# While the file exists, planning hangs; if it holds text, planning raises. Else plans are on time.
SABOTAGE = """
import pathlib, time
from ssqcqp_ros.planning.pipeline import Pipeline
from ssqcqp_ros.planning.planner import Planner
plan, command, flag = Planner.plan, Pipeline.command, pathlib.Path({flag!r})
def order():
    try:
        return flag.read_text()
    except FileNotFoundError:
        return None
def sabotaged(*arguments):
    while (text := order()) is not None:
        assert not text, "sabotage"
        time.sleep(0.01)
    return plan(*arguments)
def unhurried(pipeline, now):
    while pipeline._job and not pipeline._job.done():
        if order() == "":
            break
        time.sleep(0.001)
    return command(pipeline, now)
Planner.plan, Pipeline.command = sabotaged, unhurried
"""


def driving(graph, cold=False):
    """Start a planner, and return it and its twists once they are at top speed."""
    graph.step_the_clock()
    base = graph.base("r0", [0, 0, 0])
    scenario = graph.scenario(fleet_data(([0, 0, 0], [20, 0])))
    prelude = SABOTAGE.format(flag=str(graph.folder / "flag"))
    planner = graph.planner(scenario=scenario, prelude=prelude, cold=cold, lockstep=False)
    graph.wait(lambda: base.speed > 0.49 and graph.clock.answered)
    return planner, base.twists


def set_parameter(graph, name, value):
    message = Parameter(name, value=value).to_parameter_msg()
    return graph.call("planner/set_parameters", SetParameters, parameters=[message]).results[0]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, "exception"])
def test_the_last_command_is_a_stop(graph, ending):
    planner, twists = driving(graph, cold=True)
    if ending == "exception":
        (graph.folder / "order").write_text("raise")
        (graph.folder / "order").rename(graph.folder / "flag")
    else:
        planner.send_signal(ending)
    graph.wait(
        lambda: planner.poll() is not None and twists[-1] == (0, 0, 0), still=ending != "exception"
    )
    assert twists[-2][0] > 0.4
    assert (
        (planner.returncode != 0)
        == ("sabotage" in planner.log.read_text())
        == (ending == "exception")
    )


def test_commands_go_on_while_a_solve_hangs_and_the_late_plan_is_dropped(graph):
    _, twists = driving(graph)
    graph.wait(lambda: "solver" in graph.diagnostics)
    late = int(graph.diagnostics["solver"]["late_plans"])
    (graph.folder / "flag").touch()
    graph.wait_for_status("r0", "the solver is late")
    graph.wait_for_more(twists, 10)
    assert twists[-1][0] > 0.4
    graph.wait_for_status("r0", "its last plan has run out")
    graph.wait(lambda: twists[-1] == (0, 0, 0))
    (graph.folder / "flag").unlink()
    graph.wait(
        lambda: twists[-1][0] > 0.4 and int(graph.diagnostics["solver"]["late_plans"]) > late
    )


def test_stop_and_resume(graph):
    _, twists = driving(graph)
    assert graph.call("planner/stop", Trigger).success
    graph.wait_for_status("r0", "stopped on request")
    graph.wait(lambda: twists[-3:] == [(0, 0, 0)] * 3)
    assert graph.call("planner/resume", Trigger).success
    graph.wait(lambda: twists[-1][0] > 0.4)


def test_parameters_are_described_and_change_while_running_or_are_refused_with_a_reason(graph):
    planner, twists = driving(graph)
    names = graph.call("planner/list_parameters", ListParameters).result.names
    ours = [
        name for name in names if name not in ("use_sim_time", "start_type_description_service")
    ]
    described = graph.call("planner/describe_parameters", DescribeParameters, names=ours)
    assert {"margin", "period", "record"} <= set(ours)
    assert all(descriptor.description for descriptor in described.descriptors)

    for name, value in [("margin", -1.0), ("margin", "wide"), ("vehicles.r0.max_speed", 0)]:
        result = set_parameter(graph, name, value)
        assert not result.successful and name.rpartition(".")[2] in result.reason
    assert not set_parameter(graph, "period", 0.2).successful
    assert set_parameter(graph, "vehicles.r0.max_speed", 1).successful
    graph.wait(lambda: twists[-1][0] > 0.9)

    lateral = "vehicles.r0.max_lateral_speed"
    assert lateral in ours and "vehicles.r0.drive" not in ours
    assert "max_lateral_speed: 0 is too low" in set_parameter(graph, lateral, 0).reason
    assert set_parameter(graph, lateral, 0.3).successful
    graph.wait(lambda: "max_lateral_speed: has no effect" in planner.log.read_text())
    assert set_parameter(graph, lateral, "none").successful


def test_a_footprint_and_a_radius_displace_each_other_as_parameters(graph):
    driving(graph)
    names, corners = ["vehicles.r0.radius", "vehicles.r0.footprint"], "[[1, 0], [0, 1], [0, -1]]"

    def held():
        return graph.call("planner/get_parameters", GetParameters, names=names).values

    assert "fewer than three" in set_parameter(graph, names[1], "[[1, 0], [0, 1]]").reason
    assert set_parameter(graph, names[1], corners).successful
    assert [value.string_value for value in held()] == ["none", corners]
    assert set_parameter(graph, names[0], 0.3).successful
    assert (held()[0].double_value, held()[1].string_value) == (0.3, "none")


def test_in_a_namespace_the_shipped_settings_apply_and_an_integer_serves_for_a_float(graph):
    scenario = graph.scenario(fleet_data(([0, 0, 0], [5, 0])))
    twists = graph.twists("hall/r0")
    arguments = (
        "-p",
        f"scenario:={scenario}",
        "-p",
        "margin:=1",
        "-p",
        "margn:=2",
        "-r",
        "__ns:=/hall",
    )
    planner = graph.run(
        "-m", "ssqcqp_ros", "planner", "--ros-args", "--params-file", CONFIG / "simulation.yaml",
        *arguments, "-p", "use_sim_time:=false",
    )  # fmt: skip
    graph.wait(lambda: twists)
    values = graph.call(
        "hall/planner/get_parameters", GetParameters, names=["world_from", "margin"]
    ).values
    assert (values[0].string_value, values[1].integer_value) == ("topics", 1)
    assert "there is no parameter 'margn'" in planner.log.read_text()


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({}, "scenario: is missing"),
        ({"scenario": "ring", "margin": -1}, "margin"),
        ({"scenario": "ring", "vehicle": "nobody"}, "'nobody' is not in the scenario"),
        ({"scenario": "ring", "onboard": True}, "vehicle:=NAME"),
    ],
)
def test_a_bad_start_ends_with_one_message(graph, parameters, words):
    planner = graph.start("planner", **parameters)
    graph.wait(lambda: planner.poll() is not None)
    assert planner.returncode == 2
    assert words in planner.log.read_text() and "Traceback" not in planner.log.read_text()
