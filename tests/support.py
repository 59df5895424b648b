"""Helpers that tests share."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import hopfgen
from hopfgen.generated import BUNDLED

TESTS = Path(__file__).parent
ROOT = TESTS.parent


def model_path(name):
    return TESTS / "models" / f"{name}.toml"


@cache
def system(name):
    """Return a bundled model, or one from tests/models. Each costs a compilation, so share them."""
    return hopfgen.load(name if name in BUNDLED else model_path(name))


def reference(name):
    return json.loads((TESTS / "reference" / f"{name}.json").read_text())


def as_complex(value):
    return complex(*value) if isinstance(value, list) else complex(value)


def _refuse_constant(name):
    raise ValueError(f"{name} is not strict JSON")


@dataclass
class Completed:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=_refuse_constant)
