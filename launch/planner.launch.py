"""The planner alone, for your own robots."""

from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    config = PathJoinSubstitution([FindPackageShare("ssqcqp_ros"), "config"])
    clock = {"use_sim_time": LaunchConfiguration("use_sim_time")}
    scenario = {"scenario": ParameterValue(LaunchConfiguration("scenario"), value_type=str)}
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", description="The file that describes your fleet."),
            DeclareLaunchArgument("namespace", default_value="", description="For every topic."),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Use /clock."),
            DeclareLaunchArgument(
                "params_file",
                default_value=PathJoinSubstitution([config, "planner.yaml"]),
                description="ROS parameters, which win over the scenario.",
            ),
            DeclareLaunchArgument("rviz", default_value="false", description="Start RViz."),
            Node(
                package="ssqcqp_ros",
                executable="planner",
                namespace=LaunchConfiguration("namespace"),
                parameters=[LaunchConfiguration("params_file"), scenario | clock],
                output="screen",
            ),
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=LaunchConfiguration("namespace"),
                arguments=["-d", PathJoinSubstitution([config, "fleet.rviz"])],
                parameters=[clock],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )
