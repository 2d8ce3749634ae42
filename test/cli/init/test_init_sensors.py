"""Sensors, the map and the localiser, in `ssqcqp init --from-nav2`."""

from support.nav2_parameters import nodes, watching


def test_heights_are_from_the_floor_and_a_sources_other_keys_are_named(draft):
    keys = {"obstacle_min_range": 0.2, "obstacle_max_range": 2.5, "sensor_frame": "camera"}
    done = draft(watching(depth={"topic": "points", "data_type": "PointCloud2"} | keys))
    assert done.robot.heights_from == "floor" and all(key in done.notes for key in keys)


def test_sensors_are_merged_and_kept_off_the_floor(draft):
    content = watching(
        front={"topic": "<robot_namespace>/scan", "expected_update_rate": 2},
        again={"topic": "/scan"},
        depth={"topic": "/camera/points", "data_type": "PointCloud2", "max_obstacle_height": 1.2},
        eraser={"topic": "wide", "marking": False},
        later={"topic": "$(var lidar)"},
    )
    monitor = {
        "observation_sources": ["a", "b", "c"],
        "a": {"topic": "camera/points", "type": "pointcloud", "max_height": 1.5},
        "b": {"topic": "sonar", "type": "range"},
        "c": {"topic": "spare", "enabled": False},
    }
    done = draft(content | nodes(collision_monitor=monitor))
    scan, cloud = done.robot.sensors
    assert (scan.topic, scan.type, scan.timeout) == ("scan", "scan", 2)
    assert (cloud.topic, cloud.type, cloud.heights) == ("/camera/points", "cloud", (0.05, 1.5))
    assert all(word in done.notes for word in ("eraser", "later", "range", "floor"))


def test_a_layer_that_is_not_listed_gives_no_sensor(draft):
    costmap = {"plugins": ["inflation_layer"], "voxel_layer": {"observation_sources": "scan"}}
    assert draft(nodes(local_costmap=costmap)).robot.sensors == ()


def test_an_old_costmap_lists_its_own_sources(draft):
    costmap = {"observation_sources": "laser", "laser.topic": "/front"}
    assert [each.topic for each in draft(nodes(local_costmap=costmap)).robot.sensors] == ["front"]


def test_sensors_past_the_limit_are_named(draft):
    done = draft(watching(**{f"scan{index}": {} for index in range(9)}))
    assert len(done.robot.sensors) == 8 and "Left out: scan8" in done.notes


def test_a_usual_robot_waits_for_its_map_and_its_localiser(draft):
    done = draft(nodes(global_costmap={}, bt_navigator={"odom_topic": "/odom"}))
    assert (done.robot.namespace, done.robot.base_frame, done.robot.localiser) == ("", None, True)
    assert (done.scenario.planner.world_from, done.scenario.planner.stamped) == ("topics", False)
    assert "Kilted" in done.notes


def test_a_robot_without_a_map_drives_in_its_odometry_frame(draft):
    costmap = {"global_frame": "odom", "robot_base_frame": "chassis", "plugins": ["seen"]}
    server = {"odom_topic": "odometry/filtered", "enable_stamped_cmd_vel": True}
    done = draft(nodes(global_costmap=costmap, controller_server=server))
    planner = done.scenario.planner
    assert (done.robot.base_frame, done.robot.localiser) == ("chassis", False)
    assert (planner.frame, planner.world_from, planner.stamped) == ("odom", "file", True)
