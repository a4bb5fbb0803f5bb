# A triangle mesh as two flat arrays, which rclpy copies far faster than a shape_msgs/Mesh.
float64[] vertices  # x, y, z of each vertex, in metres
uint32[] triangles  # three vertex indices for each triangle, wound outwards
