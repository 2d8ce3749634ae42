"""The page as one file, which loads nothing from elsewhere."""

import base64
import hashlib
import json
from collections.abc import Mapping
from importlib import resources
from string import Template

_SCRIPTS = "statuses", "record", "floor", "timeline", "panel", "sources", "main"


def page(about: Mapping[str, object], packed: bytes = b"") -> str:
    """`packed` is the lines of a run, compressed with zlib. With none, the page asks its server.

    Users' text goes in as Base64, so that none can be taken for markup.
    """
    script = "".join(_asset(f"{name}.js") for name in _SCRIPTS)
    return Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        script=script,
        digest=_base64(hashlib.sha256(script.encode()).digest()),
        about=_base64(json.dumps(about).encode()),
        lines=_base64(packed),
    )


def _asset(name: str) -> str:
    return (resources.files("ssqcqp_ros.view") / "assets" / name).read_text(encoding="utf-8")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
