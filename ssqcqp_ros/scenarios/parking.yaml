# A van backs into a kerbside gap that is 1.2 m longer than itself, past a bollard.
world:
  bounds: {x: [-14, 12], y: [-2, 6.5]}
  obstacles:
  - {type: box, center: [0, -1.5], size: [28, 0.3]}      # the kerb
  - {type: box, center: [0, 7], size: [28, 0.3]}
  - {type: box, center: [-3.8, -0.1], size: [4.4, 1.8]}  # parked cars
  - {type: box, center: [6.8, -0.1], size: [4.4, 1.8]}
  - {type: box, center: [-9.2, -0.1], size: [4.4, 1.8]}
  - {type: circle, center: [-3, 5.2], radius: 0.15}
vehicles:
- name: van
  drive: ackermann
  footprint: [[4.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [4.0, -1.0]]
  min_turning_radius: 4.0
  wheelbase: 3.0
  max_steer_rate: 0.8
  min_speed: -1.5
  max_speed: 2.5
  max_yaw_rate: 0.7
  max_accel: 1.2
  start: [-11, 2.8, 0]
  goal: [0, 0, 0]
planner: {margin: 0.08, goal_tolerance: 0.1, yaw_tolerance: 0.05}
simulation: {duration: 90}
