"""Closing and opening a zone of a running planner node."""

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from support.commands import run, saved
from support.fleets import SMOOTH, box, fleet_data
from support.masks import mask_file, painted


def test_a_closed_zone_holds_through_parameters_and_reloads_and_replays(graph):
    graph.step_the_clock()
    path, bag = graph.folder / "fleet.yaml", graph.folder / "bag"

    def write(*names, **world):
        zones = [box(3 + 9 * place, 0, 1, 4, name=name) for place, name in enumerate(names)]
        world |= {"bounds": {"y": [-1, 1]}, "zones": zones}
        saved(path, fleet_data(([0, 0, 0], [4.5, 0]), world=world, body=SMOOTH))

    write("ward")
    shown, base = graph.markers("zone limits"), graph.base("r0", (0, 0, 0))
    masks = graph.markers("masks")
    planner = graph.planner(scenario=str(path), record=str(bag))
    answer = graph.call("planner/zones/ward/close", Trigger)
    assert answer.success and answer.message == "the zone ward is closed"
    graph.wait_for_status("r0", "blocked: the closed zone ward leaves no route")
    assert graph.diagnostics["r0"]["code"] == "obstructed"

    faster = Parameter("vehicles.r0.max_speed", value=1.0).to_parameter_msg()
    graph.call("planner/set_parameters", SetParameters, parameters=[faster])
    write("ward", "lift", keepout=mask_file(graph.folder, painted((2, -3, 2.5, 0.1, 0))))
    assert graph.call("planner/reload", Trigger).success
    assert graph.call("planner/zones/lift/close", Trigger).success
    labels = ["ward: closed", "lift: closed"]
    graph.wait(lambda: shown and [one.text for one in shown[-1]] == labels)
    graph.wait_for_more(base.twists, 20)
    graph.wait(lambda: any(masks))
    assert base.pose[0] < 2.3 and base.speed == 0

    assert graph.call("planner/zones/ward/open", Trigger).success
    graph.wait_for_status("r0", "arrived")
    planner.terminate()
    planner.wait()
    (graph.folder / "mask.png").unlink()
    assert run("replay", bag, "--out", graph.folder / "out", "--json", "--no-plots").json["exact"]
