"""Writing the state on a thread, so that no command waits for the disk."""

import threading

from ssqcqp_ros.state.content import State
from ssqcqp_ros.state.state_file import StateFile

_RETRY = 1.0  # seconds after a failure


class Saver:
    """Each state gets a number. Of those that wait, only the newest is written."""

    def __init__(self, file: StateFile, keep_old: bool = False) -> None:
        self.failure = ""  # of the last write, if that failed
        self._file, self._keep_old = file, keep_old
        self._newest: State | None = None
        self._asked = self._tried = self._saved = 0
        self._closing, self._news = False, threading.Condition()
        self._thread = threading.Thread(target=self._save_all, name="state", daemon=True)
        self._thread.start()

    def save(self, state: State) -> int:
        """Return at once, with the number to ask `outcome` about."""
        with self._news:
            if state != self._newest or self.failure:
                self._newest, self._asked = state, self._asked + 1
                self._news.notify()
            return self._asked

    def outcome(self, number: int) -> str | None:
        """Return "" once that state or a later one is saved, why it is not, or None meanwhile."""
        with self._news:
            if self._saved >= number:
                return ""
            return self.failure if self._tried >= number else None

    def close(self, patience: float) -> None:
        """Write what is waiting, for so many seconds at most."""
        with self._news:
            self._closing = True
            self._news.notify()
        self._thread.join(patience)

    def _save_all(self) -> None:
        while True:
            with self._news:
                self._news.wait_for(self._has_news, _RETRY if self.failure else None)
                state, number = self._newest, self._asked
                if state is None or self._saved == number:
                    return
                is_last = self._closing
            failure = self._write(state)
            with self._news:
                self.failure, self._tried = failure, number
                self._saved = self._saved if failure else number
            if is_last:
                return

    def _has_news(self) -> bool:
        return self._closing or self._asked > self._tried

    def _write(self, state: State) -> str:
        try:
            if self._keep_old:
                self._file.keep_copy()
                self._keep_old = False
            self._file.write(state)
        except OSError as error:
            return error.strerror or repr(error)
        return ""
