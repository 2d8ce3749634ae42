"""The planner alone, for your own robots."""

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

_CONFIG = PathJoinSubstitution([FindPackageShare("ssqcqp_ros"), "config"])


def _nodes(context: LaunchContext) -> list[Node]:
    scenario, remaps = (LaunchConfiguration(n).perform(context) for n in ("scenario", "remaps"))
    clock = {"use_sim_time": LaunchConfiguration("use_sim_time")}
    source = {"scenario": ParameterValue(scenario, value_type=str)}
    common = {"namespace": LaunchConfiguration("namespace"), "remappings": remappings(remaps)}
    parameters = [LaunchConfiguration("params_file"), source | clock]
    planner = Node(
        package="ssqcqp_ros", executable="planner", parameters=parameters, output="screen", **common
    )
    if not IfCondition(LaunchConfiguration("rviz")).evaluate(context):
        return [planner]
    config = rviz_config(Path(_CONFIG.perform(context), "fleet.rviz"), load_scenario(scenario))
    arguments = ["-d", str(config)]
    rviz = Node(
        package="rviz2", executable="rviz2", arguments=arguments, parameters=[clock], **common
    )
    return [planner, rviz]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", description="The file that describes your fleet."),
            DeclareLaunchArgument("namespace", default_value="", description="For every topic."),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Use /clock."),
            DeclareLaunchArgument(
                "params_file",
                default_value=PathJoinSubstitution([_CONFIG, "planner.yaml"]),
                description="ROS parameters, which win over the scenario.",
            ),
            DeclareLaunchArgument("remaps", default_value="", description="FROM:=TO, and so on."),
            DeclareLaunchArgument("rviz", default_value="false", description="Start RViz."),
            OpaqueFunction(function=_nodes),
        ]
    )
