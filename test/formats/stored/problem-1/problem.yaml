# What asm-planner understood of the product. Edit it, then run
#   asm-planner plan problem.yaml -o plan.json
# Warning: the seal is open

format: asm-planner/problem/1
name: "Käfig: 1"
unit: mm
tolerance: 0.01234  # How deep two parts may overlap along a path.

# Meshes are in assembled pose. Masses are kilograms.
parts:
  - {id: house, mesh: meshes/house.ply, mass: 0, color: [0.5, 0.25, 1]}
  - {id: screw, mesh: meshes/screw.ply, mass: 0.1, color: [0.5, 0.25, 1]}
  - {id: seal, mesh: meshes/seal.ply, mass: 0.2, color: [0.5, 0.25, 1]}
  - {id: label, mesh: meshes/label.ply, mass: 0.3, color: [0.5, 0.25, 1]}

# `changeover` is the seconds paid each time that a step takes up the tool.
# A tool's mesh has its tip at the origin and pushes along +z.
tools:
  - {id: driver, changeover: 2, mesh: meshes/tool-driver.ply}
  - {id: hand, changeover: 0}

# A step's base is the side whose part the fixture `grasps`. Optional: `holds`
# (the largest subassembly), `max_load` (kg), `mesh`, `up` (default +z).
fixtures:
  - {id: vise, grasps: house, changeover: 8, up: [0, -1, 0], max_load: 5, mesh: meshes/fixture-vise.ply, holds: [house, label, screw, seal]}
  - {id: nest, grasps: seal, changeover: 0}

# Each task is one way to join two parts; a plan picks one task for each step.
# Delete a task to forbid it. Its `feature` says how the second part travels into the
# first. Optional: `tools` and `fixtures` (default: all), `requires` (lists of parts
# that must be joined before), `ignore` (pairs exempt from collision, such as a seal's).
tasks:
  - id: drive
    parts: [house, screw]
    duration: 4
    tools: [driver]
    fixtures: [vise, nest]
    requires: [[house, seal]]
    ignore: [[screw, seal]]
    feature: {type: screwing, direction: [0, 0.6, -0.8], depth: 12, safety: 5, approach: straight, axis_point: [1, 2, 3], pitch: -0.8, tool_pose: [10, 20, 30, 0.6, 0, 0, 0.8], via: [[10, 20, 30, 0.6, 0, 0, 0.8]], snaps: [[screw, seal]]}
  - id: press
    parts: [house, seal]
    duration: 1.5

# Lists of tasks done all or none, in a row, with one tool and one fixture.
composites:
  - [drive, press]

# Lists of parts that arrive joined, and count as one.
units:
  - [label, seal]

# Parts to leave out, with their tasks and fixtures.
omit: []

# Steps to forbid: {task, with_first, with_second, tool, fixture, moved}.
cuts:
  - {task: drive, with_first: [house, seal], with_second: [screw], tool: driver, fixture: vise, moved: second, exact: true, reason: "the search gave up", colliding: [driver, seal], proven: false}
  - {task: press}
