"""The planner, the simulator and RViz. The nodes stay up and take new goals."""

from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    config = PathJoinSubstitution([FindPackageShare("ssqcqp_ros"), "config"])
    parameters = [
        PathJoinSubstitution([config, "simulation.yaml"]),
        {"scenario": ParameterValue(LaunchConfiguration("scenario"), value_type=str)},
    ]
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "scenario", default_value="four_cars", description="A file, or a shipped name."
            ),
            DeclareLaunchArgument("rviz", default_value="true", description="Start RViz."),
            *(
                Node(package="ssqcqp_ros", executable=name, parameters=parameters, output="screen")
                for name in ("planner", "simulator")
            ),
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=["-d", PathJoinSubstitution([config, "fleet.rviz"])],
                parameters=[{"use_sim_time": True}],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )
