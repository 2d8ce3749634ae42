# A Clearpath Jackal that drives fast by its scanner alone. There is no world: the scans show it.
vehicles:
- name: jackal
  footprint: [[0.254, 0.215], [-0.254, 0.215], [-0.254, -0.215], [0.254, -0.215]]
  min_speed: -0.5
  max_speed: 2.0
  max_yaw_rate: 1.65  # it takes 4, but at 1.8 and full speed it can slide sideways by the margin
  max_accel: 4.0
  max_yaw_accel: 6.0
  scan: {}
planner: {period: 0.05, margin: 0.07, goal_tolerance: 0.2, expect_people: false}
