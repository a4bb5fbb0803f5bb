"""The master problem: which tasks, in which order, with which tool and fixture."""
