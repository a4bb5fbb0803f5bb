# Forbids a task when every condition named here holds before the step.
string FIRST=first
string SECOND=second

string task
string[] with_first   # parts in the subassembly of the task's first part
string[] with_second  # parts in the subassembly of its second part
string tool           # empty: any
string fixture        # empty: any
string moved          # the side that moves, FIRST or SECOND; empty: either
bool exact            # holds only when the two sides have no other parts
bool proven true      # false: a search gave up, so the cut supports no bound
string reason
string[] colliding    # the parts, tool or fixture that collide
