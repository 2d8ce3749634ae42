"""What Nav2, its controllers and other tools call the things that a scenario has keys for."""

_OTHER_NAMES = {
    "max_speed": "max_vel_x vx_max max_speed_xy desired_linear_vel max_linear_vel max_velocity "
    "max_vel_trans max_linear_velocity max_linear_speed max_vel v_linear_max v_max "
    "speed_limit",
    "min_speed": "min_vel_x vx_min max_vel_x_backwards min_velocity allow_reversing",
    "max_lateral_speed": "max_vel_y min_vel_y vy_max",
    "drive": "motion_model robot_model_type holonomic holonomic_robot kinematics",
    "max_yaw_rate": "max_vel_theta wz_max max_angular_vel max_rotational_vel max_angular_velocity "
    "max_angular_speed rotate_to_heading_angular_vel v_angular_max",
    "max_accel": "acc_lim_x decel_lim_x ax_max ax_min max_decel max_linear_accel max_acceleration "
    "acc_lim_y decel_lim_y ay_max ay_min",
    "max_yaw_accel": "acc_lim_theta decel_lim_theta az_max max_angular_accel rotational_acc_lim",
    "radius": "robot_radius",
    "footprint": "robot_footprint footprint_model outline polygon shape vertices",
    "min_turning_radius": "min_turning_r minimum_turning_radius turning_radius min_turn_radius",
    "wheelbase": "wheel_base",
    "max_steer_rate": "max_steering_rate max_steering_angle_velocity steering_angle_velocity",
    "deadband": "deadband_velocity min_speed_xy min_speed_theta",
    "scan": "lidar laser scanner",
    "sensors": "observation_sources",
    "heights": "min_obstacle_height max_obstacle_height",
    "base_frame": "robot_base_frame base_frame_id",
    "goals": "waypoints poses",
    "dwell": "waypoint_pause_duration",
    "localiser": "localizer amcl",
    "start": "initial_pose",
    "goal": "goal_pose target",
    "vehicles": "robots agents fleet",
    "map": "yaml_filename map_file",
    "zones": "speed_zones speed_limits",
    "speed_mask": "speed_filter speed_filter_mask",
    "keepout": "keepout_filter keepout_mask keepout_filter_mask keep_out keepout_zones",
    "direction": "one_way oneway one_way_direction",
    "no_waiting": "no_stopping no_parking keep_clear",
    "center": "centre position",
    "yaw": "theta heading angle",
    "margin": "inflation_radius footprint_padding min_obstacle_dist",
    "goal_tolerance": "xy_goal_tolerance",
    "yaw_tolerance": "yaw_goal_tolerance",
    "period": "controller_frequency model_dt dt",
    "horizon": "time_steps",
    "frame": "global_frame global_frame_id frame_id",
    "stamped": "enable_stamped_cmd_vel use_stamped_vel",
}
OUR_KEYS = {other: ours for ours, others in _OTHER_NAMES.items() for other in others.split()}

# The same for the values of `drive`, in lower case and with letters only.
_OTHER_DRIVES = {
    "omni": "omni omnidirectional holonomic mecanum swerve omnidrive omnimotionmodel",
    "differential": "differential diff diffdrive differentialdrive skidsteer unicycle "
    "nonholonomic differentialmotionmodel",
    "ackermann": "ackermann ackerman car carlike bicycle ackermannsteering ackermannmotionmodel",
}
OUR_DRIVES = {other: ours for ours, others in _OTHER_DRIVES.items() for other in others.split()}
