# How a task's second part travels into its first; inverted when the first one moves.
string PLACING=placing
string INSERTION=insertion
string SCREWING=screwing
string FREE=free
string STRAIGHT=straight

string type                      # PLACING, INSERTION or SCREWING; empty: no feature
geometry_msgs/Vector3 direction  # of the travel towards the assembled pose
float64 depth                    # metres
float64 safety                   # metres; the near position is depth + safety away
bool has_axis_point
geometry_msgs/Point axis_point
float64 pitch                    # metres a turn, positive for a right-hand thread; 0: no turning
bool has_tool_pose
geometry_msgs/Pose tool_pose     # the tool at the end of the step, when the second part moves
string approach "free"           # STRAIGHT: along direction all the way from the remote position
geometry_msgs/Pose[] via         # poses between the straight stroke and the assembled pose
IdList[] snaps                   # pairs of parts that may flex past each other
