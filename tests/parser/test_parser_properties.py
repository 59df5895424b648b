"""Seeded fuzzing. Set HOPFGEN_FUZZ to multiply the number of cases."""

import math
import operator
import os
import random
from contextlib import suppress

import pytest
import sympy as sp
from support import model_path

from hopfgen import InputError
from hopfgen.codegen.model_files import from_toml, to_toml
from hopfgen.codegen.parser import Scope, parse_expression
from hopfgen.codegen.text import to_text

EFFORT = int(os.environ.get("HOPFGEN_FUZZ", "1"))
SCOPE = Scope(parameters=["beta", "lambda", "pi"], signals=["S", "E"])
t, S, E = sp.Symbol("t"), sp.Function("S"), sp.Function("E")
POINT = {
    S(t): 1.31, E(t): 0.73, E(t - 1): 0.57, t: 2.23,
    **dict(zip(sp.symbols("beta lambda pi"), (0.41, 1.77, 0.93), strict=True)),
}  # fmt: skip
ATOMS = {
    "S": 1.31, "S(t)": 1.31, "E": 0.73, "E(t − 1)": 0.57, "t": 2.23, "β": 0.41, "beta": 0.41,
    "λ": 1.77, "lambda": 1.77, "pi": 0.93, "2": 2.0, "3": 3.0, ".35": 0.35, "1.7e-1": 0.17,
}  # fmt: skip
# Spelling: (binding strength, meaning).
OPERATORS = {
    "+": (1, operator.add), "-": (1, operator.sub), "−": (1, operator.sub),
    "*": (2, operator.mul), "·": (2, operator.mul), "/": (2, operator.truediv),
    "^": (4, math.pow), "**": (4, math.pow),
}  # fmt: skip
CALLS = {"exp": math.exp, "ln": math.log, "sqrt": math.sqrt, "abs": abs, "tanh": math.tanh}
PIECES = [
    *ATOMS, *OPERATORS, *CALLS, *"(((()))),,<>&|~'`²⁻.e_ 09[=∇\0\n", "if", "else", "not", "and",
    "True", "Piecewise", "max", "mod", "floor", "sign", "log", "tan", "acos", "erf", "heaviside",
    "gamma_delay", "1e308", "999", "diff", "D",
]  # fmt: skip


def draw(rng, depth):
    """Return random text with no more brackets than it needs, its value and binding strength."""

    def operand(least):
        text, value, strength = draw(rng, depth - 1)
        return (text if strength >= least else f"({text})"), value

    kind = rng.random() if depth else 0
    if kind < 0.1:
        return *rng.choice(list(ATOMS.items())), 5
    if kind < 0.2:
        text, value = operand(3)
        return f"-{text}", -value, 3
    if kind < 0.35:
        name, (text, value) = rng.choice(list(CALLS)), operand(0)
        return f"{name}({text})", tame(CALLS[name], value), 5
    if kind < 0.4:
        (a, x), (b, y), (c, z) = operand(1), operand(1), operand(0)
        return f"{a} if {b} < 1.0123 else {c}", x if y < 1.0123 else z, 0
    spelling, (strength, meaning) = rng.choice(list(OPERATORS.items()))
    (a, x), (b, y) = map(operand, (5, 3) if strength == 4 else (strength, strength + 1))
    space = rng.choice(["", " "])
    return f"{a}{space}{spelling}{space}{b}", tame(meaning, x, y), strength


def tame(function, *arguments):
    """Apply a function, giving up on results in which rounding could show."""
    value = function(*arguments)
    if not 1e-3 < abs(value) < 100:
        raise ValueError
    return value


def value_of(expression):
    return float(expression.xreplace({key: sp.Float(value) for key, value in POINT.items()}))


def test_text_has_the_value_of_its_tree_before_and_after_printing():
    rng, checked = random.Random(1), 0
    while checked < 300 * EFFORT:
        try:
            text, value, _ = draw(rng, 4)
        except (ValueError, ArithmeticError):
            continue
        try:
            expression = parse_expression(text, SCOPE)
        except InputError as error:
            # A branch that is not taken at this point may have no real value.
            if " if " not in text:
                raise AssertionError(text) from error
            continue
        again = parse_expression(to_text(expression, SCOPE.parameters), SCOPE)
        assert value_of(expression) == pytest.approx(value, rel=1e-8), text
        assert value_of(again) == pytest.approx(value, rel=1e-8), text
        checked += 1


def test_mangled_equations_are_read_or_refused():
    rng, outcomes = random.Random(2), set()
    for _ in range(2500 * EFFORT):
        text = ""
        with suppress(ValueError, ArithmeticError):
            text = draw(rng, 2)[0]
        for _ in range(rng.randint(1, 3)):
            place, piece = rng.randint(0, len(text)), rng.choice(PIECES)
            cut = f"{text[:place]}{piece}{text[place + rng.randint(0, 2) :]}"
            text = rng.choice([cut, f"{piece}({text})", f"{piece}({text}, {rng.choice(PIECES)})"])
        try:
            outcomes.add(isinstance(parse_expression(text, SCOPE), sp.Expr))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_mangled_files_are_refused_or_survive_a_round_trip():
    rng, clean, accepted = random.Random(3), model_path("closed_sirs").read_text(), 0
    pieces = [*PIECES, *'"[]{}=#“”\\', "inf", "true", "[[jumps]]", "[define]", "\nI = 1\n"]
    for _ in range(500 * EFFORT):
        place = rng.randrange(len(clean))
        text = clean[:place] + rng.choice(pieces) + clean[place + rng.randint(0, 3) :]
        try:
            model = from_toml(text)
        except InputError:
            continue
        assert from_toml(to_toml(model)).written == model.written, text
        accepted += 1
    assert accepted > 10
