"""Onboard planning: one vehicle's planner, or a simulated fleet with a planner for each vehicle."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchContext, LaunchDescription
from ssqcqp_ros import load_scenario
from ssqcqp_ros.nodes.launching import remappings, rviz_config


def _nodes(context: LaunchContext) -> list[Node]:
    scenario, vehicle, namespace = (
        LaunchConfiguration(name).perform(context) for name in ("scenario", "vehicle", "namespace")
    )
    config = PathJoinSubstitution([FindPackageShare("ssqcqp_ros"), "config"])
    clock = {"use_sim_time": LaunchConfiguration("use_sim_time") if vehicle else True}
    source = {"scenario": ParameterValue(scenario, value_type=str)}
    simulated = {} if vehicle else {"world_from": "topics", "lockstep": True}
    remaps = remappings(LaunchConfiguration("remaps").perform(context))
    common = {
        "package": "ssqcqp_ros",
        "namespace": namespace,
        "output": "screen",
        "remappings": remaps,
    }
    nodes = [
        Node(
            executable="planner",
            name=f"planner_{name}",
            parameters=[
                LaunchConfiguration("params_file"),
                source | clock | simulated | {"vehicle": ParameterValue(name, value_type=str)},
            ],
            **common,
        )
        for name in ([vehicle] if vehicle else load_scenario(scenario).names)
    ]
    if not vehicle:
        parameters = [PathJoinSubstitution([config, "simulation.yaml"]), source]
        nodes.append(Node(executable="simulator", parameters=parameters, **common))
    if not IfCondition(LaunchConfiguration("rviz")).evaluate(context):
        return nodes
    template = Path(config.perform(context), "fleet.rviz")
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace,
        arguments=["-d", str(rviz_config(template, load_scenario(scenario), vehicle))],
        parameters=[clock],
        remappings=remaps,
    )
    return [*nodes, rviz]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "scenario", default_value="doorway", description="A file, or a shipped name."
            ),
            DeclareLaunchArgument(
                "vehicle", default_value="", description="This robot. Empty: simulate them all."
            ),
            DeclareLaunchArgument(
                "namespace", default_value="", description="The same for the whole fleet."
            ),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Use /clock."),
            DeclareLaunchArgument(
                "params_file",
                default_value=PathJoinSubstitution(
                    [FindPackageShare("ssqcqp_ros"), "config", "planner.yaml"]
                ),
                description="ROS parameters, which win over the scenario.",
            ),
            DeclareLaunchArgument("remaps", default_value="", description="FROM:=TO, and so on."),
            DeclareLaunchArgument("rviz", default_value="false", description="Start RViz."),
            OpaqueFunction(function=_nodes),
        ]
    )
