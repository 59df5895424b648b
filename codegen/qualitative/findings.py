"""What is known of a claim: a proof, an example against it, or neither."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

import sympy as sp

from hopfgen.codegen.sentences import Sentence


class Status(StrEnum):
    PROVED = "proved"
    REFUTED = "refuted"
    UNDECIDED = "not decided"


@dataclass(frozen=True)
class Finding:
    key: str
    claim: Sentence
    status: Status
    reason: Sentence = ()
    # The inequalities that a proof rests on, beside the signs of the parameters.
    assumptions: tuple[sp.Rel, ...] = ()
    # The values that refute the claim. Parameters that are not listed are as set.
    example: Mapping[sp.Expr, sp.Expr] = field(default_factory=dict)
    # The terms of the model that are to blame.
    terms: tuple[sp.Expr, ...] = ()
