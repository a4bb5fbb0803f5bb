# An edge of the liaison graph.
string task
string first
string second
