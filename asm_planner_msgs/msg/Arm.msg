# Enough of the cell to draw it. Parents come before their children.
string name
string flange
Link[] links
IdList[] unchecked  # pairs of links that are exempt from collision
