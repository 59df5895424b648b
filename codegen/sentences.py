"""Sentences that keep their mathematics apart from their words, for any output format."""

from itertools import chain, zip_longest
from typing import Any, TypeAlias

import sympy as sp

Sentence: TypeAlias = tuple[str | sp.Basic, ...]


def sentence(wording: str, *inserts: Any) -> Sentence:
    """Fill each {} in `wording` with an expression, a text, or a list to be joined by "and"."""
    opening, *texts = wording.split("{}")
    parts = [opening]
    for insert, text in zip(inserts, texts, strict=True):
        parts += [*_listed(insert), text]
    return tuple(part for part in parts if part != "")


def _listed(insert: Any) -> list[Any]:
    if not isinstance(insert, list):
        return [insert]
    joints = [", "] * (len(insert) - 2) + [" and "] * (len(insert) > 1)
    return [*chain.from_iterable(zip_longest(insert, joints, fillvalue=""))]
