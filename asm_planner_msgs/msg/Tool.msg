string id
float64 changeover  # seconds
# Optional; the tip is at the origin and pushes along +z. Plans use packed_mesh.
shape_msgs/Mesh mesh
PackedMesh packed_mesh
