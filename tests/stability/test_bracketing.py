import math

import pytest

from hopfgen.stability.bracketing import root_between


@pytest.mark.parametrize(
    ("function", "low", "high", "root", "most_calls"),
    [
        (math.cos, 0, 3, math.pi / 2, 10),
        (lambda x: math.log(x / 1e-9), 1e-12, 1, 1e-9, 60),
        (lambda x: (x - 1) ** 3, 3, 0, 1, 70),
        (lambda x: 1.0 if x > 0.3 else -1.0, 0, 1, 0.3, 70),
        (lambda x: x, 0, 1, 0, 3),
        (lambda x: 1 - x, 0, 1, 1, 3),
    ],
)
def test_roots_are_found_to_rounding(function, low, high, root, most_calls):
    calls = []
    found = root_between(lambda x: calls.append(x) or function(x), low, high)
    assert found == pytest.approx(root, rel=2e-15, abs=0)
    assert len(calls) <= most_calls
