"""The planner's state as a DiagnosticArray, and reading that."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

from ssqcqp_ros.history.changes import Activities, Activity
from ssqcqp_ros.history.roll_call import Bulletin
from ssqcqp_ros.messages import decode, topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.planning.plan import Plan
from ssqcqp_ros.reasons import Status
from ssqcqp_ros.world.scenario import MAX_VEHICLES

OK, WARN = 0, 1
_STATUSES = frozenset(status.value for status in Status)


def read_diagnostics(message: Any) -> Bulletin | None:
    """Return None for a message of any other node. Raises ValueError for one that is damaged."""
    planner, fleet, of_solver, warnings = "", {}, {}, []
    for status in message.status:
        node, _, name = status.name.rpartition(": ")
        values = {pair.key: pair.value for pair in status.values}
        if values.get("status") in _STATUSES and "reason" in values and name == status.hardware_id:
            others, code = tuple(values.get("waits_for", "").split()), values.get("code", "")
            planner, fleet[name] = node, Activity(values["status"], code, values["reason"], others)
        elif name == "solver":
            of_solver = values
        elif name == "inputs":
            warnings = list(values.values())
    if not fleet:
        return None
    seconds = float(of_solver["time_ms"]) / 1e3 if "time_ms" in of_solver else None
    time, size = decode.seconds(message.header.stamp), int(of_solver.get("fleet_size", 0))
    return Bulletin(planner, time, fleet, warnings, seconds, size)


def diagnostics(
    encoder: Encoder,
    node: str,
    now: float,
    fleet: Activities,
    plan: Plan | None,
    warnings: Sequence[str],
    late_plans: int,
) -> Any:
    """Return one status for each vehicle, one for the solver, and one for the inputs."""
    statuses = [_of_vehicle(encoder, node, name, activity) for name, activity in fleet.items()]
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
            "fleet_size": len(plan.situation.roster),
        }
        warn = bool(solver.failures) or plan.step_at(now) > 0
        statuses.append(status("solver", warn, solver.status, values))
    numbered = {f"warning {number}": text for number, text in enumerate(warnings, 1)}
    statuses.append(status("inputs", bool(warnings), warnings[-1] if warnings else "ok", numbered))
    return encoder.make(topics.DIAGNOSTICS, header=encoder.header(now), status=statuses)


@lru_cache(MAX_VEHICLES)
def _of_vehicle(encoder: Encoder, node: str, vehicle: str, activity: Activity) -> Any:
    """Cached: most vehicles say what they said a period ago, and a message is slow to build."""
    status, code, reason, others = activity
    values = {"status": status, "reason": reason, "code": code, "waits_for": " ".join(others)}
    warn = status in (Status.BRAKING, Status.BLOCKED)
    return _status(encoder, node, vehicle, warn, activity.summary, values, device=vehicle)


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
