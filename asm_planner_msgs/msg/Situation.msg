# Where a cell stands when it asks for the rest of a plan.
string[] done          # the tasks already done, in order
string tool            # now mounted; empty: none
string fixture         # now mounted; empty: none
string[] out_of_order  # tools and fixtures that cannot be used
Cut[] failed           # steps not to try again; a task alone forbids it altogether
