# Six robots change rooms through a door that takes one at a time.
world:
  bounds: {x: [-3.2, 3.2], y: [-2, 2]}
  obstacles:
  - {type: box, center: [0, 1.4], size: [0.25, 2.0]}
  - {type: box, center: [0, -1.4], size: [0.25, 2.0]}
  - {type: circle, center: [1.4, -0.5], radius: 0.2}
vehicle_defaults:
  {radius: 0.2, min_speed: -0.25, max_speed: 0.6, max_yaw_rate: 1.8, max_accel: 1.0, max_yaw_accel: 3.0}
vehicles:
- {name: west1, start: [-2.0, 1.3, 0], goal: [2.7, -1.4]}
- {name: west2, start: [-1.6, 0.0, 0], goal: [2.7, 0.1]}
- {name: west3, start: [-2.0, -1.3, 0], goal: [2.7, 1.4]}
- {name: east1, start: [2.0, 1.3, 3.14], goal: [-2.7, -1.4]}
- {name: east2, start: [2.1, 0.2, 3.14], goal: [-2.7, 0.1]}
- {name: east3, start: [2.0, -1.3, 3.14], goal: [-2.7, 1.4]}
planner: {period: 0.1, margin: 0.05, goal_tolerance: 0.05, yaw_tolerance: 0.1}
simulation: {duration: 90}
