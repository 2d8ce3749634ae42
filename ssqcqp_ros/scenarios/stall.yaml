# Three robots drive down an aisle in single file. The first stops dead for four seconds.
world:
  bounds: {x: [-4.5, 4.5], y: [-1.8, 1.8]}
  obstacles:
  - {type: box, center: [0, 1.15], size: [5, 1.4]}
  - {type: box, center: [0, -1.15], size: [5, 1.4]}
vehicle_defaults:
  {radius: 0.22, min_speed: -0.25, max_speed: 0.9, max_yaw_rate: 1.8, max_accel: 1.0, max_yaw_accel: 3.0}
vehicles:
- {name: first, start: [-2.0, 0, 0], goal: [3.8, 1.0], max_speed: 0.6}
- {name: second, start: [-3.0, 0, 0], goal: [3.8, -1.0]}
- {name: third, start: [-4.0, 0, 0], goal: [3.8, 0]}
planner: {period: 0.1, margin: 0.1}
simulation:
  faults:
  - {type: stall, vehicle: first, begin: 4.5, end: 8.5}
