"""The state file on the disk. At every instant it is whole: either the old state, or the new."""

import fcntl
import itertools
import json
import os
import time
from pathlib import Path

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.state.content import FORMAT, State
from ssqcqp_ros.world.parsing.schema import validate

_LARGEST = 16 * 2**20  # bytes; that of 1,000 vehicles has about one
_HANDOVER = 3.0  # seconds for which a planner waits for the one before it to end


class UnusableState(Exception):
    """Its text goes on from "the state file PATH"."""


class StateFile:
    def __init__(self, path: Path) -> None:
        """Take a file for this process alone. A disk that fails is no error yet."""
        self.path = Path(os.path.realpath(path.expanduser()))
        self._lock: int | None = None
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"state: {path} is no file; name one, such as {path / 'state.json'}")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self._beside("lock"), os.O_CREAT | os.O_RDONLY, 0o644)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(
                f"state: {path} cannot be written ({error.strerror}); name another place"
            ) from None
        except OSError:
            return
        self._wait_for_lock(self._lock)

    def read(self) -> State | None:
        """Return None if there is no file yet. Raises `UnusableState`."""
        try:
            with self.path.open("rb") as file:
                text = file.read(_LARGEST + 1)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise UnusableState(f"cannot be read ({error.strerror})") from None
        if len(text) > _LARGEST:
            raise UnusableState(f"is damaged (it has over {_LARGEST // 2**20} MB)")
        try:
            data = json.loads(text)
            version = data.get("format") if isinstance(data, dict) else None
            if isinstance(version, int) and version > FORMAT:
                raise UnusableState(f"has format {version}, and this release reads {FORMAT}")
            return validate(State, data, "")
        except (ValueError, RecursionError) as error:
            raise UnusableState(f"is damaged ({error})") from None

    def write(self, state: State) -> None:
        """Return once the state would outlast a power cut."""
        draft = self._beside("new")
        with draft.open("w", encoding="utf-8") as file:
            json.dump(state.model_dump(mode="json", exclude_none=True), file, indent=2)
            file.write("\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path)
        folder = os.open(self.path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)

    def keep_copy(self) -> None:
        """Give the present file a second name, so that the next write does not lose it."""
        names = (self._beside(f"rejected-{number}") for number in itertools.count(1))
        copy = next(name for name in names if not os.path.lexists(name))
        try:
            os.link(self.path, copy)
        except FileNotFoundError:
            return
        except OSError:  # not every file system has links
            self.path.rename(copy)

    def close(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def _beside(self, ending: str) -> Path:
        return self.path.with_name(f"{self.path.name}.{ending}")

    def _wait_for_lock(self, lock: int) -> None:
        deadline = time.monotonic() + _HANDOVER
        while True:
            try:
                return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if time.monotonic() > deadline:
                    self.close()
                    raise InputError(
                        f"state: {self.path} is in use by another planner; give each its own file"
                    ) from None
            time.sleep(0.05)
