"""One reader for each format that stores triangles."""
