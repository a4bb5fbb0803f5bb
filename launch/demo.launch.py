"""The planner node, RViz, and a request for the ball valve or another product."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, ThisLaunchFileDir
from launch_ros.actions import Node

BALL_VALVE = "package://asm_planner/examples/ball_valve/problem.yaml"


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("product", default_value=BALL_VALVE, description="What to plan."),
            DeclareLaunchArgument("rviz", default_value="true", description="Start RViz."),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource([ThisLaunchFileDir(), "/planner.launch.py"])
            ),
            Node(
                package="asm_planner",
                executable="asm-planner",
                namespace=LaunchConfiguration("namespace"),
                arguments=["request", LaunchConfiguration("product")],
                output="screen",
            ),
        ]
    )
