"""ROS's rules for names."""

import re

_WORD = re.compile(r"(?!.*__)[A-Za-z_][A-Za-z0-9_]{0,99}")
_LONGEST_PATH = 100  # DDS allows 255 for a whole topic


def checked_name(name: str) -> str:
    if not _WORD.fullmatch(name):
        raise ValueError(
            f"{name[:40]!r} is not a valid ROS name; use up to 100 letters, digits and single "
            "underscores, and do not begin with a digit"
        )
    return name


def checked_path(path: str) -> str:
    """Return a topic or a namespace, which may be absolute, without a trailing slash."""
    words = path.removeprefix("/").removesuffix("/")
    if len(path) > _LONGEST_PATH or (words and not all(map(_WORD.fullmatch, words.split("/")))):
        raise ValueError(
            f"{path[:40]!r} is not a valid ROS name; use up to {_LONGEST_PATH} letters, digits and "
            "single underscores, in words between slashes that do not begin with a digit"
        )
    return "/" * path.startswith("/") + words


def joined(namespace: str, topic: str) -> str:
    """Return a topic's name within a namespace, which may be empty."""
    return topic if topic.startswith("/") or not namespace else f"{namespace.rstrip('/')}/{topic}"


def plain_frame(frame: str) -> str:
    """ROS 1 wrote frames with a leading slash, which tf2 ignores."""
    return frame.lstrip("/")
