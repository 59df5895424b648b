from functools import cache

import pytest
from support import model_path

import hopfgen


@cache
def _derived(name, vary=None):
    return hopfgen.derive(model_path(name), vary)


@pytest.fixture
def derived():
    """Derive a model from tests/models, once for all tests."""
    return _derived


@pytest.fixture
def invent():
    """Make a model whose history is 1 throughout."""

    def make(equations, parameters, **settings):
        return hopfgen.Model(equations, parameters, dict.fromkeys(equations, 1), **settings)

    return make
