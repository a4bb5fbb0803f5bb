float64 width     # of the gripper, in metres
float64 position  # of the finger's joint at that width
