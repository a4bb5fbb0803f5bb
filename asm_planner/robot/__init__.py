"""The arm: its model, grasps, motions, their replay, and exports for MoveIt and Gazebo."""
