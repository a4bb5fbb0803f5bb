"""A cell controller in miniature: it asks for a plan, executes it, meets a failure and replans.

Start `asm-planner serve`, then run this file. Put your robot's calls in `execute`.
"""

import sys

import rclpy
from asm_planner_msgs.action import PlanAssembly
from asm_planner_msgs.msg import Cut, Step

from asm_planner.ros.client import PlannerClient
from asm_planner.ros.installation import require_ros

PRODUCT = "package://asm_planner/examples/ball_valve/problem.yaml"


def execute(step: Step) -> bool:
    """Do one step, and say whether it worked. Here the second part slips off the cover."""
    worked = step.fixture != "cover_nest" or step.base == ["cover"]
    print(f"  {step.task} with {step.tool} in {step.fixture}: {'done' if worked else 'FAILED'}")
    return worked


def assemble(planner: PlannerClient) -> bool:
    goal = PlanAssembly.Goal(time_limit=30.0)
    goal.product.file = PRODUCT
    situation = goal.situation
    while True:
        result = planner.plan(goal)
        if result.error_code != PlanAssembly.Result.NONE:
            print(f"No way on: {result.error_msg}")
            return False
        plan = result.plan
        print(f"{len(plan.steps)} steps to go, {plan.total_time:g} s ({plan.status}):")
        for step in plan.steps:
            # The tool and the fixture are mounted whether or not the step then works.
            situation.tool, situation.fixture = step.tool, step.fixture
            if not execute(step):
                situation.failed.append(Cut(task=step.task))
                break
            situation.done.append(step.task)
        else:
            print(f"Assembled in {len(situation.done)} steps.")
            return True


def main() -> int:
    require_ros()
    rclpy.init()
    try:
        return 0 if assemble(PlannerClient(rclpy.create_node("cell_controller"))) else 1
    finally:
        rclpy.try_shutdown()


if __name__ == "__main__":
    sys.exit(main())
