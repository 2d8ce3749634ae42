# Four kinds of robot share a floor. A forklift takes a post between its tines, a long cart passes a
# narrow door, an omnidirectional cart slides into a bay, and a car turns round and backs up to a wall.
world:
  bounds: {x: [-4.5, 4.5], y: [-3, 3]}
  obstacles:
  - {type: box, center: [2.2, 1.75], size: [0.2, 2.5]}    # the door's two sides
  - {type: box, center: [2.2, -1.65], size: [0.2, 2.7]}
  - {type: box, center: [-1.25, -2.6], size: [1, 0.8]}    # the bay's
  - {type: box, center: [0.85, -2.6], size: [1, 0.8]}
  - {type: circle, center: [-3.7, 1.8], radius: 0.1}
vehicle_defaults: {max_speed: 0.7, min_speed: -0.4, max_accel: 1.0, max_yaw_accel: 3.0}
vehicles:
- name: forklift
  footprint: [[1.0, 0.35], [-0.35, 0.35], [-0.35, -0.35], [1.0, -0.35],
              [1.0, -0.23], [0.3, -0.23], [0.3, 0.23], [1.0, 0.23]]
  start: [0.9, -1.2, 1.57]
  goal: [-3.0, 1.8, 3.1416]
- name: cart
  footprint: [[0.65, 0.27], [-0.65, 0.27], [-0.65, -0.27], [0.65, -0.27]]
  start: [-3.4, -1.2, 1.57]
  goal: [3.6, 1.6, 1.57]
- name: slider
  drive: omni
  footprint: [[0.42, 0.3], [-0.42, 0.3], [-0.42, -0.3], [0.42, -0.3]]
  start: [-1.0, 2.2, 0]
  goal: [-0.2, -2.55, 0]
- name: car
  drive: ackermann
  footprint: [[0.6, 0.2], [-0.15, 0.2], [-0.15, -0.2], [0.6, -0.2]]
  min_turning_radius: 0.9
  wheelbase: 0.45
  max_steer_rate: 1.5
  start: [-3.6, 0.3, 0]
  goal: [1.7, 2.2, 3.1416]
- name: disc
  radius: 0.25
  start: [3.6, -1.8, 1.57]
  goal: [-3.2, -2.2]
