"""A digest of all the sources that can reach a kernel.

Numba checks only a function's own file for changes, yet it compiles callees and constants from
other files into it. So a kernel's name, by which Numba names its cache files, ends in this digest.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from types import FunctionType
from typing import Any

# Ten times quicker than parsing. A false match only adds a file to a digest.
_IMPORT = re.compile(r"^[ \t]*(?:from +(\S+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)


def renamed(function: Callable[..., Any], role: str) -> FunctionType:
    """Return a copy of a function, whose name ends in its role and its module's digest."""
    code, defaults = function.__code__, function.__defaults__
    copy = FunctionType(code, function.__globals__, None, defaults, function.__closure__)
    copy.__qualname__ = f"{function.__qualname__}_{role}_{digest_of(function.__module__)}"
    return copy


@cache
def digest_of(module: str) -> str:
    """Sum up a module's source, and that of all it imports from its package, at any remove."""
    digests: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in digests:
            digests[name], imports = _source(name)
            waiting += imports
    return hashlib.sha256(b"".join(digests[name] for name in sorted(digests))).hexdigest()[:16]


@cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """Return a module's digest and what it imports from its package. Other names have neither."""
    top, *parts = module.split(".")
    for root in getattr(sys.modules.get(top), "__path__", ()):
        place = Path(root, *parts)
        for path, package in (
            (place / "__init__.py", module),
            (place.with_suffix(".py"), module.rpartition(".")[0]),
        ):
            if path.is_file():
                text = path.read_bytes()
                names = _imported(text.decode(), package)
                own = [name for name in names if name.partition(".")[0] == top]
                return hashlib.sha256(text).digest(), own
    return b"", []


def _imported(text: str, package: str) -> list[str]:
    """Return the full name of everything imported, since any of it may be a module."""
    found = []
    for origin, listed in _IMPORT.findall(text):
        names = re.findall(r"\w[\w.]*", listed)
        if origin:
            origin = resolve_name(origin, package)
            names = [origin, *(f"{origin}.{name}" for name in names)]
        found += names
    return found
