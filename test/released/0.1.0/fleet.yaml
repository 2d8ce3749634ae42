# Every key that release 0.1.0 knew.
version: 1
world:
  bounds: {x: [-4, 4], y: [-3, 3]}
  drift: [0, 0]
  obstacles:
  - {type: circle, center: [1, 2], radius: 0.3, velocity: [0.1, 0]}
  - {type: box, center: [-2, 2], size: [1, 0.2], yaw: 0.3, mapped: false}
  - {type: polygon, points: [[0, -2], [1, -2], [1, -1.5]]}
vehicle_defaults: {radius: 0.2, min_speed: -0.2, max_speed: 0.6, max_yaw_rate: 1.5, max_accel: 1, max_yaw_accel: 3}
vehicles:
- name: one
  start: [-1, 0, 0]
  goal: [2, 0, 0]
  odom_origin: [-1, 0, 0]
  scan: {pose: [0.1, 0, 0], upside_down: true, timeout: 1, range: 4, beams: 24}
- {name: two, start: [2, 1, 3.14], goal: [-1, 1], radius: 0.25}
planner:
  period: 0.1
  horizon: 20
  budget: 0.05
  iterations: 2
  direction_solver: dual
  margin: 0.06
  input_weight: 2
  goal_tolerance: 0.1
  yaw_tolerance: 0.2
  frame: hall
  stamped: true
  world_from: file
  odom_timeout: 0.4
  command_delay: 0.1
  onboard: false
simulation:
  duration: 0.5
  seed: 1
  position_noise: 0.001
  yaw_noise: 0.001
  command_delay: 0.1
  lag: 0.05
  link_delay: 0.01
  link_loss: 0.1
  command_timeout: 0.4
