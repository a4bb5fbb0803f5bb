# One robot of a cell. Tables of tool changes and of durations need a cell file.
string id
string[] tools           # ids, or patterns such as driver_*; empty: all
string[] fixtures        # likewise
float64 time_factor 1.0  # multiplies the tasks' durations
