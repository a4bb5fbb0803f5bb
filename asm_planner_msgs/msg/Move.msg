# A loaded trip of the robot that tends machines. A place is one of these, or a machine from 1.
int32 INPUT=0
int32 OUTPUT=-1

string job
int32 origin
int32 destination
float64 start     # seconds
float64 end
float64 approach  # seconds of the empty trip to origin, before start
