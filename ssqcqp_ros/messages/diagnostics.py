"""The planner's state as a DiagnosticArray."""

from collections.abc import Mapping, Sequence
from typing import Any

from ssqcqp_ros.messages import topics
from ssqcqp_ros.messages.encode import Encoder
from ssqcqp_ros.planning.plan import Command, Plan, Status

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

    def status(
        name: str, warn: bool, message: str, values: Mapping[str, object], device: str = ""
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

    statuses = [
        status(
            command.vehicle,
            command.status in (Status.BRAKING, Status.BLOCKED),
            command.summary,
            {"status": command.status.value, "reason": command.reason},
            device=command.vehicle,
        )
        for command in commands
    ]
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
        statuses.append(
            status("solver", bool(solver.failures) or plan.step_at(now) > 0, solver.status, values)
        )
    numbered = {f"warning {number}": text for number, text in enumerate(warnings, 1)}
    statuses.append(status("inputs", bool(warnings), warnings[-1] if warnings else "ok", numbered))
    return encoder.make(topics.DIAGNOSTICS, header=encoder.header(now), status=statuses)
