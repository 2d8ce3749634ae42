"""The examples run, and find what they say."""

import runpy
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
# The best can is as tall as it is wide.
RADIUS = (330 / (2 * np.pi)) ** (1 / 3)


@pytest.mark.parametrize(
    "file, expected",
    [("scipy_minimize.py", [0.78642, 0.61770]), ("casadi_nlp.py", [RADIUS, 2 * RADIUS])],
)
def test_example(file, expected, capsys):
    result = runpy.run_path(str(EXAMPLES / file))["result"]
    np.testing.assert_allclose(result.x, expected, rtol=1e-4)
    assert capsys.readouterr().out.startswith("Converged")
