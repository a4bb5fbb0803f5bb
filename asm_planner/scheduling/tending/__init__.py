"""One robot that serves parallel machines, after Komari Alaei et al."""
