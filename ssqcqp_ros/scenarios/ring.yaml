# Twelve robots of two sizes cross to the far side of a ring.
vehicle_defaults:
  {radius: 0.18, min_speed: -0.25, max_speed: 0.7, max_yaw_rate: 1.8, max_accel: 1.0, max_yaw_accel: 3.0}
vehicles:
- {name: robot1, start: [3, 0, -3.142], goal: [-3, 0], radius: 0.3, max_speed: 0.5}
- {name: robot2, start: [2.6, 1.5, -2.618], goal: [-2.6, -1.5]}
- {name: robot3, start: [1.5, 2.6, -2.094], goal: [-1.5, -2.6]}
- {name: robot4, start: [0, 3, -1.571], goal: [0, -3], radius: 0.3, max_speed: 0.5}
- {name: robot5, start: [-1.5, 2.6, -1.047], goal: [1.5, -2.6]}
- {name: robot6, start: [-2.6, 1.5, -0.524], goal: [2.6, -1.5]}
- {name: robot7, start: [-3, 0, 0.000], goal: [3, 0], radius: 0.3, max_speed: 0.5}
- {name: robot8, start: [-2.6, -1.5, 0.524], goal: [2.6, 1.5]}
- {name: robot9, start: [-1.5, -2.6, 1.047], goal: [1.5, 2.6]}
- {name: robot10, start: [0, -3, 1.571], goal: [0, 3], radius: 0.3, max_speed: 0.5}
- {name: robot11, start: [1.5, -2.6, 2.094], goal: [-1.5, 2.6]}
- {name: robot12, start: [2.6, -1.5, 2.618], goal: [-2.6, 1.5]}
planner: {period: 0.1, margin: 0.05, goal_tolerance: 0.05, yaw_tolerance: 0.1}
simulation: {duration: 90}
