# One motion of the arm, ready for a joint trajectory controller.
string name
trajectory_msgs/JointTrajectory trajectory
bool carrying  # whether the step's moved parts are attached to the arm
