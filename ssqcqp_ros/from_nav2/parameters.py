"""Typed reading of one node's parameters, some of which a launch file has yet to fill in."""

import math
import re
import reprlib
from dataclasses import dataclass, replace
from typing import Any

from ssqcqp_ros.errors import InputError

# Launch substitutions, shell variables, and the words that ReplaceString and RewrittenYaml swap.
_PLACEHOLDER = re.compile(r"\$[({A-Za-z]|<[\w-]+>|^[A-Z]+(_[A-Z0-9]+)+$")
_NAMESPACE = re.compile(
    r"^/?(<\w*(namespace|ns|name)>|\$\((var|env) \w*(namespace|ns|name)\b[^()]*\)"
    r"|\$\{\w*(namespace|ns|name)\})/?",
    re.IGNORECASE,
)
_FLAGS = {"true": True, "yes": True, "on": True, "y": True, "1": True}
_FLAGS |= {"false": False, "no": False, "off": False, "n": False, "0": False}


def is_placeholder(value: Any) -> bool:
    if isinstance(value, list):
        return any(map(is_placeholder, value))
    return isinstance(value, str) and bool(_PLACEHOLDER.search(value))


@dataclass(frozen=True)
class Parameters:
    """A node's parameters, or those of one of its plugins. False if the file has no such node.

    A placeholder is read as absent, with a note. A value of the wrong type is refused.
    """

    node: str
    values: dict[str, Any] | None
    notes: list[str]
    prefix: str = ""

    def __bool__(self) -> bool:
        return self.values is not None

    def under(self, plugin: str) -> "Parameters":
        return replace(self, prefix=f"{self.prefix}{plugin}.")

    def place(self, key: str) -> str:
        return f"{self.node}.{self.prefix}{key}"

    def raw(self, key: str) -> Any:
        return (self.values or {}).get(self.prefix + key)

    def text(self, key: str, default: str = "") -> str:
        return self._text(key, self._known(key, self.raw(key))) or default

    def name(self, key: str, default: str = "") -> str:
        """Return a topic or a frame, without a leading placeholder for the robot's namespace."""
        value = self.raw(key)
        if isinstance(value, str) and (match := _NAMESPACE.match(value)):
            self.notes.append(
                f"{match[1]} is left out of names. If the launch file puts something there, "
                "set `namespace`, and check the frames."
            )
            value = value[match.end() :]
        return self._text(key, self._known(key, value)) or default

    def words(self, key: str, default: str = "") -> list[str]:
        """Return a list of names, which may be written as one string."""
        value = self._known(key, self.raw(key))
        items = value if isinstance(value, list) else [default if value is None else value]
        found = (word for item in items for word in re.findall(r"[^\s,]+", self._text(key, item)))
        return list(dict.fromkeys(found))

    def flag(self, key: str, default: bool) -> bool:
        word = self.text(key)
        if word and word.lower() not in _FLAGS:
            raise self.refusal(key, "is not a flag; write true or false")
        return _FLAGS.get(word.lower(), default)

    def number(self, key: str) -> float | None:
        return self._number(key, self.raw(key))

    def twist(self, key: str) -> list[float | None]:
        """Return the x, y and yaw of a list of three numbers, or of six."""
        value = self.raw(key)
        if not isinstance(value, list) and self._known(key, value) is None:
            return [None] * 3
        if not isinstance(value, list) or len(value) not in (3, 6):
            raise self.refusal(key, "is not [x, y, theta]; write three numbers")
        return [self._number(key, value[index]) for index in (0, 1, -1)]

    def refusal(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.place(key)}: {reprlib.repr(self.raw(key))} {problem}")

    def _known(self, key: str, value: Any) -> Any:
        if not is_placeholder(value):
            return value
        self.notes.append(f"{self.place(key)} is filled in at launch, so is not read: {value}")
        return None

    def _text(self, key: str, value: Any) -> str:
        if not isinstance(value, str | None):
            raise self.refusal(key, "is not text; write one word")
        return value or ""

    def _number(self, key: str, value: Any) -> float | None:
        if self._known(key, value) is None:
            return None
        try:
            number = float(str(value).lower().replace(".inf", "inf"))
        except ValueError:
            number = math.nan
        if math.isnan(number):
            raise self.refusal(key, "is not a number; write one such as 0.5, with no unit")
        return number
