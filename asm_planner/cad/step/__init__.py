"""STEP files: the product structure is read here, and OpenCASCADE meshes each body."""
