rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 900000002
  files:
  - duration:
      nanoseconds: 900000002
    message_count: 43
    path: recording.mcap
    starting_time:
      nanoseconds_since_epoch: 1
  message_count: 43
  relative_file_paths:
  - recording.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 11
    topic_metadata:
      name: /ssqcqp/log
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline: {nsec:
        854775807, sec: 9223372036}\n  depth: 10\n  durability: 2\n  history: 1\n  lifespan:
        {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: std_msgs/msg/String
      type_description_hash: RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
  - message_count: 10
    topic_metadata:
      name: /obstacles
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline: {nsec:
        854775807, sec: 9223372036}\n  depth: 100\n  durability: 1\n  history: 1\n  lifespan:
        {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: visualization_msgs/msg/MarkerArray
      type_description_hash: RIHS01_86cb8800b6fb05b5eff1abd7a56f62a5641d3ae9a1c29e78e67e704f1d067dcf
  - message_count: 10
    topic_metadata:
      name: /r0/odom
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline: {nsec:
        854775807, sec: 9223372036}\n  depth: 10\n  durability: 2\n  history: 1\n  lifespan:
        {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 10
    topic_metadata:
      name: /r0/cmd_vel
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline: {nsec:
        854775807, sec: 9223372036}\n  depth: 10\n  durability: 2\n  history: 1\n  lifespan:
        {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: geometry_msgs/msg/Twist
      type_description_hash: RIHS01_9c45bf16fe0983d80e3cfe750d6835843d265a9a6c46bd2e609fcddde6fb8d2a
  - message_count: 2
    topic_metadata:
      name: /ssqcqp/history
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline: {nsec:
        854775807, sec: 9223372036}\n  depth: 10\n  durability: 2\n  history: 1\n  lifespan:
        {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: std_msgs/msg/String
      type_description_hash: RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
  version: 8
