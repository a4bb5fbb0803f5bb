"""The subproblem (a step in, a path or cuts out) and the check of whole plans."""
