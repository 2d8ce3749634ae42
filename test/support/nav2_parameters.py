"""Parameter files of Nav2, as dictionaries."""

MPPI, DWB = "nav2_mppi_controller::MPPIController", "dwb_core::DWBLocalPlanner"
RPP = "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"
UNLIMITED = dict.fromkeys(("max_velocity", "max_accel"), (1e9,) * 3)
UNLIMITED |= dict.fromkeys(("min_velocity", "max_decel"), (-1e9,) * 3)


def nodes(**parameters):
    wrapped = {name: {"ros__parameters": each} for name, each in parameters.items()}
    return {name: {name: each} if "costmap" in name else each for name, each in wrapped.items()}


def following(**plugin):
    return nodes(controller_server={"FollowPath": plugin}, velocity_smoother=UNLIMITED)


def watching(**sources):
    layer = {"observation_sources": " ".join(sources), **sources}
    return nodes(local_costmap={"plugins": ["seen"], "seen": layer})
