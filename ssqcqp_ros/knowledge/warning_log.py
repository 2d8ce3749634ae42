"""Warnings for the user, each given once while its cause lasts."""

# A cause that has not come up for this many seconds is over, and would be announced again.
_LINGER = 10.0
_MOST = 200


class WarningLog:
    """Warnings, keyed by their text."""

    def __init__(self) -> None:
        self._last_seen: dict[str, float] = {}
        self._fresh: list[str] = []

    def warn(self, text: str, now: float) -> None:
        if text not in self._last_seen:
            if len(self._last_seen) >= _MOST:
                return
            self._fresh.append(text)
        self._last_seen[text] = now

    def take_fresh(self) -> tuple[str, ...]:
        """Return the warnings that have not been handed out yet."""
        fresh, self._fresh = tuple(self._fresh), []
        return fresh

    def standing(self, now: float) -> tuple[str, ...]:
        """Return the warnings whose cause was seen lately."""
        self._last_seen = {t: at for t, at in self._last_seen.items() if abs(now - at) < _LINGER}
        return tuple(self._last_seen)
