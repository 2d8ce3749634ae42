# The wildcards keep these settings in force in any namespace.
/**/planner:
  ros__parameters:
    use_sim_time: true
    world_from: topics
    lockstep: true
/**/simulator:
  ros__parameters:
    lockstep: true
    lockstep_timeout: 20.0  # a busy machine must not lose a command
    watchable: true
