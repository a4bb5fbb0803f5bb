# One thing that is wrong with a plan.
uint32 step  # from 1; 0: the plan as a whole
string message
