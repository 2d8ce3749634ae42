# Two robots work a ward's corridor and its lobby. Only their scanners show them the people.
world:
  obstacles:
  - {type: box, center: [7, 1.7], size: [16, 0.2]}
  - {type: box, center: [2, -1.7], size: [6, 0.2]}
  - {type: box, center: [12, -1.7], size: [6, 0.2]}
  - {type: box, center: [4.9, -3.3], size: [0.2, 3]}
  - {type: box, center: [9.1, -3.3], size: [0.2, 3]}
vehicle_defaults:
  radius: 0.27
  min_speed: -0.3
  max_speed: 0.9
  max_yaw_rate: 1.5
  max_accel: 1.0
  max_yaw_accel: 3.0
  scan: {range: 8, beams: 720}
vehicles:
- {name: linen, start: [0, -0.5, 0], goal: [14, -0.5]}
- {name: pharmacy, start: [14, 0.7, 3.1416], goal: [6.2, -4.2]}
planner: {period: 0.1, margin: 0.08, goal_tolerance: 0.1, yaw_tolerance: 0.1}
simulation:
  duration: 45
  position_noise: 0.005
  yaw_noise: 0.003
  people:
  - {path: [[9, -0.5], [-1, -0.6]], speed: 1.2, then: leave}
  - {path: [[10.5, 0.9], [-1, 1.0]], speed: 0.5, then: leave}
  - {path: [[7.8, -4.8], [7.6, -0.4], [15, 0.9]], begin: 3.5, then: leave, reacts: true}
  - {path: [[2, 1.0], [6, 0.3], [7, -4.8]], begin: 1, speed: 1.0, then: leave, reacts: true}
  - {path: [[15, -0.9], [9.5, -0.9], [8.3, -1.2], [8.3, -4.8]], begin: 8, speed: 1.3, then: leave}
