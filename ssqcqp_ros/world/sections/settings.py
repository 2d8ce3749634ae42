"""The `planner` and `simulation` sections of a scenario. Described keys are ROS parameters."""

from typing import Literal

from pydantic import Field

from ssqcqp_ros.world.parsing.schema import Count, Number, Section
from ssqcqp_ros.world.sections.faults import MAX_FAULTS, Fault
from ssqcqp_ros.world.sections.pedestrian import MAX_PEDESTRIANS, Pedestrian

MAX_HORIZON, MAX_THREADS = 500, 64
# The rest of a period is for guidance, the last check and publishing.
_BUDGET_SHARE = 0.6
_OBSTRUCTION_PATIENCE = 6  # times as long as for what will not go away


class PlannerSettings(Section):
    """How the planner runs."""

    period: Number = Field(0.1, ge=0.001, le=2, description="Seconds between commands.")
    horizon: Count | None = Field(
        None,
        ge=2,
        le=MAX_HORIZON,
        description="Steps in a plan. Unset: 30, or up to 100 if a vehicle needs longer to stop.",
    )
    budget: Number | None = Field(
        None, ge=0, le=60, description="Seconds of work in each tick. Unset: 60% of the period."
    )
    iterations: Count | None = Field(
        None, ge=0, le=10_000, description="A fixed count in place of the budget: runs repeat."
    )
    threads: Count | None = Field(
        None,
        ge=1,
        le=MAX_THREADS,
        description="The most threads that plan at once. Unset: the usable cores, up to 8.",
    )
    direction_solver: Literal["dual", "clarabel"] = Field(
        "dual", description="What solves the direction subproblem: dual or clarabel."
    )
    margin: Number = Field(0.05, ge=0, le=10, description="Wanted gap between bodies, in metres.")
    people_margin: Number = Field(
        0.3, ge=0, le=10, description="Wanted gap to people and all else that moves by itself."
    )
    expect_people: bool = Field(
        True, description="Slow down at blind corners, and give room to what looks like two legs."
    )
    input_weight: Number = Field(
        1.0, ge=0.01, le=100, description="Above one, gentler commands; below, brisker ones."
    )
    goal_tolerance: Number = Field(
        0.05, gt=0, le=100, description="Distance from the goal that counts as there, in metres."
    )
    yaw_tolerance: Number = Field(
        0.1, gt=0, le=7, description="Heading error that counts as there, in radians."
    )
    frame: str = Field("map", min_length=1, description="The world frame's name.")
    stamped: bool = Field(False, description="Publish TwistStamped in place of Twist.")
    world_from: Literal["file", "topics"] = Field(
        "file",
        description="file: its fixed obstacles and map, plus the topics'. "
        "topics: only the topics'; hold until the first arrives.",
    )
    odom_timeout: Number = Field(
        0.5, gt=0, le=60, description="Seconds without odometry after which a vehicle brakes."
    )
    tf_timeout: Number = Field(
        1.5, gt=0, le=1e6, description="Seconds without news after which a transform is stale."
    )
    abort_after: Number = Field(
        10.0, gt=0, le=1e6, description="Seconds of being blocked after which an action aborts."
    )
    abort_obstructed_after: Number | None = Field(
        None,
        gt=0,
        le=1e7,
        description="The same, while someone or something that is not in the map is in the way. "
        "Unset: six times abort_after.",
    )
    command_delay: Number = Field(
        0.0, ge=0, le=5, description="Seconds from sending a command until the base acts on it."
    )
    onboard: bool = Field(False, description="One planner for each vehicle, with no coordinator.")

    @property
    def obstruction_patience(self) -> float:
        """The seconds in force for `abort_obstructed_after`."""
        return self.abort_obstructed_after or _OBSTRUCTION_PATIENCE * self.abort_after

    @property
    def seconds_per_tick(self) -> float:
        """The budget in force."""
        return _BUDGET_SHARE * self.period if self.budget is None else self.budget


class SimulationSettings(Section):
    """How the bodies and their sensors are simulated."""

    duration: Number = Field(60.0, gt=0, le=1e6, description="Seconds after which a run ends.")
    seed: Count = Field(0, ge=0, le=2**63 - 1, description="Seed of all simulated noise.")
    position_noise: Number = Field(
        0.0, ge=0, le=10, description="Standard deviation on odometry's x and y, in metres."
    )
    yaw_noise: Number = Field(
        0.0, ge=0, le=3, description="Standard deviation on odometry's yaw, in radians."
    )
    localiser_noise: Number = Field(
        0.0, ge=0, le=10, description="Standard deviation on a localiser's x and y, in metres."
    )
    localiser_yaw_noise: Number = Field(
        0.0, ge=0, le=3, description="Standard deviation on a localiser's yaw, in radians."
    )
    command_delay: Number = Field(
        0.0, ge=0, le=5, description="Seconds from a command's arrival until it acts."
    )
    lag: Number = Field(
        0.0, ge=0, le=10, description="Time constant of a body's response, in seconds."
    )
    link_delay: Number = Field(
        0.0, ge=0, le=60, description="Mean seconds between onboard planners; each varies by half."
    )
    link_loss: Number = Field(
        0.0, ge=0, le=1, description="Share of the messages between onboard planners that is lost."
    )
    command_timeout: Number = Field(
        0.5,
        gt=0,
        le=60,
        description="Seconds past its period after which a command lapses to zero.",
    )
    faults: tuple[Fault, ...] = Field((), max_length=MAX_FAULTS)
    people: tuple[Pedestrian, ...] = Field((), max_length=MAX_PEDESTRIANS)
