"""The definitions that `make interfaces` builds, including the distribution's that is not here."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

INTERFACES = Path(__file__).parents[1] / "interfaces"


@pytest.mark.parametrize("distribution", ["jazzy", "kilted"])
def test_definitions_parse_and_name_only_messages_that_exist(distribution: str) -> None:
    parser = pytest.importorskip("rosidl_adapter.parser")
    paths = [*INTERFACES.glob("common/*/*/*"), *INTERFACES.glob(f"{distribution}/*/*/*")]
    defined = {(path.parents[1].name, path.stem) for path in paths}
    packages = {package for package, _ in defined}
    assert packages == {"nav2_msgs", "tf2_msgs"}

    for path in paths:
        for part in path.read_text().split("---\n"):
            for field in parser.parse_message_string(path.parents[1].name, path.stem, part).fields:
                if field.type.pkg_name in packages:
                    assert (field.type.pkg_name, field.type.type) in defined, path


def test_a_missing_compiler_is_named(tmp_path: Path) -> None:
    result = subprocess.run(
        [sys.executable, INTERFACES / "build.py", "--check"],
        env={**os.environ, "CXX": str(tmp_path / "absent")},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1
    assert f"a C++ compiler ({tmp_path / 'absent'})" in result.stderr
