# The node's parameters, at their defaults. docs/ros.md describes them.
/**:
  ros__parameters:
    autostart: true
    frame_id: world
    allowed_folders: [""]     # [""] allows every folder
    max_queued_goals: 8
    memory_limit_mb: 8192
    cached_products: 4
    default_engine: auto
    default_time_limit: 0.0   # seconds; 0.0 improves for 50 s and seeks a first plan for 600 s
    defaults_file: ""
    result_timeout: 60        # seconds
    marker_rate: 10.0         # frames a second; 0.0 is still
    marker_step_seconds: 2.0
    marker_triangles: 30000
