# Eight robots among shelves whose aisles take one at a time. A person walks the middle lane, and a
# pallet is on no map: only the scans show it.
world:
  bounds: {x: [-0.2, 14.2], y: [0, 8]}
  obstacles:
  - {type: box, center: [4, 1.6], size: [4, 0.7]}
  - {type: box, center: [4, 3.2], size: [4, 0.7]}
  - {type: box, center: [4, 4.8], size: [4, 0.7]}
  - {type: box, center: [4, 6.4], size: [4, 0.7]}
  - {type: box, center: [10, 1.6], size: [4, 0.7]}
  - {type: box, center: [10, 3.2], size: [4, 0.7]}
  - {type: box, center: [10, 4.8], size: [4, 0.7]}
  - {type: polygon, points: [[8, 6.05], [12, 6.05], [12, 7.6], [11.3, 7.6], [11.3, 6.75], [8, 6.75]]}
  - {type: box, center: [9.5, 4.0], size: [0.8, 0.6], yaw: 0.2, mapped: false}
  - {type: circle, center: [7, -0.5], radius: 0.25, velocity: [0, 0.6]}
vehicle_defaults:
  {radius: 0.25, min_speed: -0.3, max_speed: 0.9, max_yaw_rate: 1.8, max_accel: 1.2, max_yaw_accel: 3.0,
   scan: {range: 5, beams: 240}}
vehicles:
- {name: picker1, start: [0.5, 1, 0], goal: [10, 5.6, 0]}
- {name: picker2, start: [0.5, 3, 0], goal: [13.5, 4, 0]}
- {name: picker3, start: [0.5, 5, 0], goal: [10.5, 2.4, 0]}
- {name: picker4, start: [0.5, 7, 0], goal: [10.5, 7.3, 0]}
- {name: picker5, start: [13.5, 1, 3.14], goal: [3.5, 4, 3.14]}
- {name: picker6, start: [13.5, 3, 3.14], goal: [0.5, 6, 3.14]}
- {name: picker7, start: [13.5, 5, 3.14], goal: [0.5, 2, 3.14]}
- {name: picker8, start: [13.5, 7, 3.14], goal: [4.5, 0.6, 3.14]}
planner: {period: 0.1, margin: 0.08, goal_tolerance: 0.05, yaw_tolerance: 0.1}
simulation: {duration: 120}
