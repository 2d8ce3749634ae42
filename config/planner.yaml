# Copy this file and pass it as params_file. Any key of the scenario's `planner` section can be
# set here, and wins over the scenario. The wildcard keeps it in force in any namespace.
/**:
  ros__parameters:
    lockstep: false  # true only with a simulator that waits for the planner
    # stamped: true
    # margin: 0.1
    # state: ~/.local/state/ssqcqp_ros/state.json
    # record_into: ~/recordings
    # record_limit_mb: 20000
