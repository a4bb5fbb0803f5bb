# One workpiece for a machine.
string id
float64 duration  # seconds
