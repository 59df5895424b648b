import derivations
import pytest

import hopfgen


@pytest.fixture
def derived():
    """Derive a model from tests/models, once for all tests."""
    return derivations.derived


@pytest.fixture
def invent():
    """Make a model whose history is 1 throughout."""

    def make(equations, parameters, **settings):
        return hopfgen.Model(equations, parameters, dict.fromkeys(equations, 1), **settings)

    return make
