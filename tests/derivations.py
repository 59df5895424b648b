"""Derivations of the models in tests/models. Each takes a second or so, so tests share them."""

from functools import cache

from support import model_path

import hopfgen


@cache
def _derived(name, vary):
    return hopfgen.derive(model_path(name), vary)


def derived(name, vary=None):
    default = _derived(name, None)
    return default if vary in (None, ",".join(default.vary)) else _derived(name, vary)
