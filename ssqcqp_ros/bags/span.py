"""A span of a bag's time, as a user writes it."""

import math
from datetime import datetime, time, timedelta
from typing import NamedTuple

from ssqcqp_ros.errors import InputError

TIME_OF_DAY = 1e9  # seconds: a clock that reads more is not simulated
_EARLY = timedelta(hours=1)  # a time of day that is further before the start means the next day


class Span(NamedTuple):
    start: float = -math.inf
    end: float = math.inf

    @classmethod
    def of(cls, start: str | None, end: str | None, begins: float) -> "Span":
        """Take the texts of `--from` and `--to`, for a bag that `begins` at some time."""
        span = cls(
            -math.inf if start is None else _instant(start.strip(), "--from", begins),
            math.inf if end is None else _instant(end.strip(), "--to", begins),
        )
        if span.start >= span.end:
            raise InputError(f"--to: {end} is not after --from {start}; name a later time")
        return span


def shown_time(seconds: float) -> str:
    """Return a time as `--from` takes it."""
    if TIME_OF_DAY <= seconds < 100 * TIME_OF_DAY:
        return f"{datetime.fromtimestamp(seconds):%Y-%m-%d %H:%M:%S}"
    return f"{seconds:.1f} s"


def _instant(text: str, flag: str, begins: float) -> float:
    try:
        if ":" not in text:
            seconds = float(text.removesuffix("s"))
            if not 0 <= seconds < math.inf:
                raise ValueError(text)
            return seconds + begins * (seconds < TIME_OF_DAY <= begins)
        instant = _on_the_calendar(text, datetime.fromtimestamp(begins))
    except (ValueError, OverflowError):
        raise InputError(
            f"{flag}: {text[:40]!r} is no time; write seconds, 14:02 or '2026-03-01 14:02:30'"
        ) from None
    if begins < TIME_OF_DAY:
        raise InputError(f"{flag}: this bag's clock is not the time of day; write seconds")
    return instant.timestamp()


def _on_the_calendar(text: str, begins: datetime) -> datetime:
    if len(text.partition(":")[0]) > 2:
        return datetime.fromisoformat(text)
    hours, _, rest = text.partition(":")
    clock = time.fromisoformat(f"{hours:0>2}:{rest}")
    instant = datetime.combine(begins.date(), clock)
    return instant + timedelta(days=instant.timestamp() < (begins - _EARLY).timestamp())
