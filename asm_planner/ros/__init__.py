"""The ROS 2 front end. The modules that the worker process runs import no ROS."""
