"""Paths as ROS users write them."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from ssqcqp_ros.errors import InputError

_FILE = re.compile(r"file:(?://localhost(?=/)|//)?(.+)", re.IGNORECASE)
_PACKAGE = re.compile(r"(?:package:/+([\w-]+)|\$\(find(?:-pkg-share)? +([\w-]+)\))/+(.*)")


def locate(name: str, folder: Path) -> Path:
    """Return where a name points: a path from `folder` or `~`, or a file:// or package:// URL."""
    name = name.replace("\\", "/")
    if os.path.exists(folder / name):
        return folder / name
    if match := _PACKAGE.fullmatch(name):
        return _package_folder(match[1] or match[2], folder) / match[3]
    if match := _FILE.fullmatch(name):
        name = unquote(match[1])
    elif "://" in name:
        raise InputError(f"{name}: only file:// and package:// are read; copy the file here")
    return folder / os.path.expanduser(os.path.expandvars(name))


def _package_folder(package: str, folder: Path) -> Path:
    """Return an installed package's share folder, or else its source, if `folder` is in that."""
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if os.path.isdir(share := Path(prefix, "share", package)):
            return share
    for parent in (folder.absolute(), *folder.absolute().parents):
        if os.path.isfile(manifest := parent / "package.xml") and re.search(
            rf"<name>\s*{package}\s*</name>", manifest.read_text(errors="replace")
        ):
            return parent
    raise InputError(
        f"the package {package!r} is not on AMENT_PREFIX_PATH; source its workspace, or give a path"
    )
