import os

import pytest
from support.ros import private_network

from asm_planner.model.errors import MissingExtraError
from asm_planner.ros.installation import require_ros


@pytest.fixture(scope="session")
def ros_installed():
    try:
        require_ros()
    except MissingExtraError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


@pytest.fixture(scope="module")
def ros(ros_installed):
    """ROS is ready, and this module's nodes can reach nobody else's."""
    with private_network():
        yield
