"""The one place where functions are handed to Numba.

Numba caches beside the source, or in the user's cache folder when the install is read-only. Where
neither can be written, each process compiles anew.

Numba checks only a function's own file for changes, yet it compiles callees and constants from
other files into it. So each kernel's name, by which Numba names its cache files, ends in a digest
of all the sources that can reach it.
"""

import contextlib
import hashlib
import re
import sys
from collections.abc import Callable, Sequence
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

_OPTIONS: dict[str, Any] = {
    # The node publishes from one thread while another solves.
    "nogil": True,
    # Division by zero gives inf or NaN, which callers reject, in place of an exception.
    "error_model": "numpy",
    # Lets sums vectorise. The flags that assume finite numbers stay off.
    "fastmath": {"reassoc", "contract"},
    # Kernels are never passed around as values, and this wrapper takes time to compile.
    "no_cfunc_wrapper": True,
}
# Ten times quicker than parsing. A false match only adds a file to a digest.
_IMPORT = re.compile(r"^[ \t]*(?:from +(\S+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function at its first call, and keep the result on disk."""
    return _compile(function, counted=True)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that neither makes nor returns an array, and so counts no references.

    Counting them for every array of every argument can cost more than a short function itself.
    """
    return _compile(function, counted=False)


def inlined_kernel(function: Function) -> Function:
    """A `lean_kernel` that is compiled into its callers, for the inside of a hot loop.

    A call copies every field of every record that it is given, which can take longer than the work.
    """
    return _compile(function, counted=False, inlined=True)


def choice(kernels: Sequence[Callable[..., Result]]) -> Callable[..., Result]:
    """Return a lean kernel whose first argument says which of these gets the others.

    Numba cannot cache it, but it does cache the kernels that call it. So call it only from those.
    """
    first, compile_ = kernels[0], numba.njit(_nrt=False, forceinline=True, **_OPTIONS)
    if len(kernels) == 1:
        return cast(Callable[..., Result], compile_(lambda _, *arguments: first(*arguments)))
    later = choice(kernels[1:])

    def chosen(place: int, *arguments: Any) -> Result:
        return first(*arguments) if place == 0 else later(place - 1, *arguments)

    return cast(Callable[..., Result], compile_(chosen))


def _compile(function: Function, counted: bool, inlined: bool = False) -> Function:
    digest = _digest(function.__module__)
    options = _OPTIONS | {"_nrt": counted, "forceinline": inlined}
    function.__qualname__ += f"_{digest}"
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))
    if not numba.config.DISABLE_JIT:
        _drop_outdated(compiled.stats.cache_path, Path(function.__code__.co_filename).stem, digest)
    return cast(Function, compiled)


@cache
def _digest(module: str) -> str:
    """Sum up a module's source, and that of all it imports from its package, at any remove."""
    texts: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in texts:
            texts[name], imports = _source(name)
            waiting += imports
    return hashlib.sha256(b"\0".join(texts[name] for name in sorted(texts))).hexdigest()[:16]


@cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """Return a module's text and what it imports from its package. Other names have neither."""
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
                return text, [name for name in names if name.partition(".")[0] == top]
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


@cache
def _drop_outdated(folder: str, stem: str, digest: str) -> None:
    """Delete what was compiled from other versions of one source file."""
    with contextlib.suppress(OSError):
        for path in Path(folder).glob(f"{stem}.*.nb[ic]"):
            if digest not in path.name:
                path.unlink(missing_ok=True)
