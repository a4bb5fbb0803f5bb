# Enough of the cell to draw it. Parents come before their children.
string name
string flange
Link[] links
