"""Raw triangles to closed solids that are wound outwards."""
