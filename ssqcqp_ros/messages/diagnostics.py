"""The planner's state as a DiagnosticArray."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

from ssqcqp_ros.messages import topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.planning.plan import Command, Plan
from ssqcqp_ros.reasons import Status
from ssqcqp_ros.world.scenario import MAX_VEHICLES

OK, WARN = 0, 1


def diagnostics(
    encoder: Encoder,
    node: str,
    now: float,
    commands: Sequence[Command],
    plan: Plan | None,
    warnings: Sequence[str],
    late_plans: int,
) -> Any:
    """Return one status for each vehicle, one for the solver, and one for the inputs."""
    statuses = [_of_vehicle(encoder, node, c.vehicle, c.summary, **c.state) for c in commands]
    status = partial(_status, encoder, node)
    if plan is not None:
        solver = plan.solver
        values = {
            "iterations": sum(plan.work.iterations),
            "time_ms": f"{plan.seconds * 1e3:.3f}",
            "cost": f"{solver.cost:.6g}",
            "max_constraint": f"{solver.max_constraint or 0.0:.6g}",
            "handovers": solver.handovers,
            "late_plans": late_plans,
        }
        warn = bool(solver.failures) or plan.step_at(now) > 0
        statuses.append(status("solver", warn, solver.status, values))
    numbered = {f"warning {number}": text for number, text in enumerate(warnings, 1)}
    statuses.append(status("inputs", bool(warnings), warnings[-1] if warnings else "ok", numbered))
    return encoder.make(topics.DIAGNOSTICS, header=encoder.header(now), status=statuses)


@lru_cache(MAX_VEHICLES)
def _of_vehicle(encoder: Encoder, node: str, vehicle: str, summary: str, **state: str) -> Any:
    """Cached: most vehicles say what they said a period ago, and a message is slow to build."""
    warn = state["status"] in (Status.BRAKING, Status.BLOCKED)
    return _status(encoder, node, vehicle, warn, summary, state, device=vehicle)


def _status(
    encoder: Encoder,
    node: str,
    name: str,
    warn: bool,
    message: str,
    values: Mapping[str, object],
    device: str = "",
) -> Any:
    pairs = [
        encoder.make("diagnostic_msgs/msg/KeyValue", key=key, value=str(value))
        for key, value in values.items()
    ]
    return encoder.make(
        "diagnostic_msgs/msg/DiagnosticStatus",
        level=WARN if warn else OK,
        name=f"{node}: {name}",
        message=message,
        hardware_id=device,
        values=pairs,
    )
