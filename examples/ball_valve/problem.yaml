# A two-piece ball valve, after the example of Horváth et al. (see README.md).
# The flow runs along z and the stem along +x. make_meshes.py makes the meshes.
format: asm-planner/problem/1
name: ball_valve
unit: mm
tolerance: 0.1

parts:
  - {id: house, mesh: meshes/house.stl, mass: 0.37, color: &brass [0.80, 0.62, 0.25]}
  - {id: cover, mesh: meshes/cover.stl, mass: 0.23, color: *brass}
  - {id: ball, mesh: meshes/ball.stl, mass: 0.07, color: &steel [0.76, 0.78, 0.82]}
  - {id: cover_seat, mesh: meshes/seat.stl, mass: 0.003, color: &ptfe [0.95, 0.95, 0.92]}
  - {id: house_seat, mesh: meshes/seat.stl, mass: 0.003, color: *ptfe, pose: [0, 0, 0, 1, 0, 0, 0]}
  - {id: o_ring, mesh: meshes/o_ring.stl, mass: 0.002, color: [0.12, 0.12, 0.13]}
  - {id: stem, mesh: meshes/stem.stl, mass: 0.02, color: *steel}
  - {id: handle, mesh: meshes/handle.stl, mass: 0.02, color: [0.80, 0.12, 0.10]}
  - &screw
    id: screw_1
    mesh: meshes/screw.stl
    mass: 0.004
    color: [0.36, 0.38, 0.42]
    pose: [26, 0, 23, 0, 0, 0, 1]
  - {<<: *screw, id: screw_2, pose: [0, 26, 23, 0, 0, 0, 1]}
  - {<<: *screw, id: screw_3, pose: [-26, 0, 23, 0, 0, 0, 1]}
  - {<<: *screw, id: screw_4, pose: [0, -26, 23, 0, 0, 0, 1]}
  - <<: *screw
    id: handle_screw
    mesh: meshes/handle_screw.stl
    pose: [44, 0, 0, 0, 0.70710678, 0, 0.70710678]

tools:
  - {id: gripper, changeover: 2}
  - {id: screwdriver, changeover: 3, mesh: meshes/screwdriver.stl}

# Each half stands on its pipe end, with its flange upwards.
fixtures:
  - id: house_nest
    grasps: house
    changeover: 8
    max_load: 2
    mesh: meshes/house_nest.stl
    pose: [0, 0, -42, 0, 0, 0, 1]
    up: [0, 0, 1]
  - id: cover_nest
    grasps: cover
    holds: [cover, cover_seat, o_ring]
    changeover: 5
    mesh: meshes/cover_nest.stl
    pose: [0, 0, 47, 1, 0, 0, 0]
    up: [0, 0, -1]

# Apart from the screws' `requires`, no order is stated: the planner finds it from the geometry.
tasks:
  - id: seat_into_house
    parts: [house, house_seat]
    duration: 4
    tools: [gripper]
    feature: {type: insertion, direction: [0, 0, -1], depth: 34, safety: 5}
  - id: ball_into_house
    parts: [house_seat, ball]
    duration: 4
    tools: [gripper]
    feature: {type: insertion, direction: [0, 0, -1], depth: 30, safety: 5}
  - id: stem_into_house
    parts: [house, stem]
    duration: 6
    tools: [gripper]
    feature: {type: insertion, direction: [-1, 0, 0], depth: 25, safety: 5}

  # The second seat goes into the cover, or is centred on the ball, which is slow.
  - id: seat_into_cover
    parts: [cover, cover_seat]
    duration: 3
    tools: [gripper]
    fixtures: [cover_nest]
    feature: {type: insertion, direction: [0, 0, 1], depth: 4, safety: 5}
  - id: seat_onto_ball
    parts: [ball, cover_seat]
    duration: 9
    tools: [gripper]
    feature: {type: placing, direction: [0, 0, -1], depth: 7, safety: 5}

  # The O-ring goes on either half.
  - id: o_ring_onto_cover
    parts: [cover, o_ring]
    duration: 3
    tools: [gripper]
    fixtures: [cover_nest]
    feature: {type: placing, direction: [0, 0, 1], depth: 6, safety: 5}
  - id: o_ring_onto_house
    parts: [house, o_ring]
    duration: 5
    tools: [gripper]
    feature: {type: placing, direction: [0, 0, -1], depth: 2, safety: 5}

  - id: cover_onto_house
    parts: [house, cover]
    duration: 4
    tools: [gripper]
    feature: {type: insertion, direction: [0, 0, -1], depth: 7, safety: 5}
  - id: drive_screw_1
    parts: [house, screw_1]
    duration: 4
    tools: [screwdriver]
    requires: [[house, cover]]
    feature: {type: screwing, direction: [0, 0, -1], depth: 12, safety: 5, pitch: 0.8,
              axis_point: [26, 0, 0], tool_pose: [26, 0, 25, 1, 0, 0, 0]}
  - id: drive_screw_2
    parts: [house, screw_2]
    duration: 4
    tools: [screwdriver]
    requires: [[house, cover]]
    feature: {type: screwing, direction: [0, 0, -1], depth: 12, safety: 5, pitch: 0.8,
              axis_point: [0, 26, 0], tool_pose: [0, 26, 25, 1, 0, 0, 0]}
  - id: drive_screw_3
    parts: [house, screw_3]
    duration: 4
    tools: [screwdriver]
    requires: [[house, cover]]
    feature: {type: screwing, direction: [0, 0, -1], depth: 12, safety: 5, pitch: 0.8,
              axis_point: [-26, 0, 0], tool_pose: [-26, 0, 25, 1, 0, 0, 0]}
  - id: drive_screw_4
    parts: [house, screw_4]
    duration: 4
    tools: [screwdriver]
    requires: [[house, cover]]
    feature: {type: screwing, direction: [0, 0, -1], depth: 12, safety: 5, pitch: 0.8,
              axis_point: [0, -26, 0], tool_pose: [0, -26, 25, 1, 0, 0, 0]}

  # Fitting the handle early would save two tool changes, but the screwdriver then hits it.
  - id: handle_onto_stem
    parts: [stem, handle]
    duration: 3
    tools: [gripper]
    feature: {type: insertion, direction: [-1, 0, 0], depth: 5, safety: 5}
  - id: drive_handle_screw
    parts: [stem, handle_screw]
    duration: 4
    tools: [screwdriver]
    requires: [[stem, handle]]
    feature: {type: screwing, direction: [-1, 0, 0], depth: 10, safety: 5, pitch: 0.8,
              axis_point: [0, 0, 0], tool_pose: [46, 0, 0, 0, -0.70710678, 0, 0.70710678]}

composites:
  - [drive_screw_1, drive_screw_2, drive_screw_3, drive_screw_4]
