"""Test a user's own formula or number, and find a counterexample if it is wrong."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice

import numpy as np
import sympy as sp
from mpmath import mp

from hopfgen.codegen.verification.formulas import Claim
from hopfgen.codegen.verification.precise import Number, UndefinedError, evaluate
from hopfgen.codegen.verification.quantities import EQUILIBRIUM, HOPF, THRESHOLD, Vocabulary
from hopfgen.codegen.verification.reference import Reference
from hopfgen.codegen.verification.results import CLAIMS, FAILED, PASSED, SKIPPED, Check
from hopfgen.codegen.verification.setting import DISEASE_FREE, Selection, Setting
from hopfgen.errors import ComputationError, HopfgenError
from hopfgen.system import System

# The parameters are binary fractions, so a decimal in a formula can differ from them by 1e-16.
_FORMULA = 1e-12
# No more digits of a number than these are held against it.
_NUMBER = 1e-10
_SAMPLES = 16
_ATTEMPTS = 60


@dataclass(frozen=True)
class _Trial:
    """Both sides of a claim in one setting; `right` is None if the formula has no value."""

    setting: Setting
    left: Number
    right: Number | None
    terms: Number
    free: dict[str, Number]

    @property
    def residual(self) -> float:
        if self.right is None:
            return np.inf
        difference = abs(self.left - self.right)
        return float(difference / (abs(self.left) + self.terms / 1e3)) if difference else 0.0


def judge(
    claim: Claim, reference: Reference, vocabulary: Vocabulary, selection: Selection
) -> Check:
    on_left = [claim.quantities[symbol].needs for symbol in claim.left.free_symbols]
    if selection.equilibrium is None and on_left == [THRESHOLD]:
        selection = replace(selection, equilibrium=DISEASE_FREE)
    uses_theta = any(q.is_free and q.needs == HOPF for q in claim.quantities.values())
    given = Setting(reference, reference.system, selection, claim.needs == HOPF, 0.4, uses_theta)
    try:
        first = _trial(claim, given)
    except (UndefinedError, ComputationError) as reason:
        return Check(CLAIMS, claim.text, SKIPPED, note=str(reason).rstrip("."))
    where = f" at {given.place}" if claim.needs >= EQUILIBRIUM else ""
    if claim.printed and (any(claim.printed) or claim.left.is_Symbol):
        return _judge_number(claim, first, where, vocabulary.varied)

    trials = [first]
    if first.residual <= _FORMULA:
        for trial in islice(_other_trials(claim, given), _SAMPLES):
            trials.append(trial)
            if trial.residual > _FORMULA:
                break
    if trials[-1].residual > _FORMULA:
        return _refuted(claim, trials[-1], _FORMULA, vocabulary.varied)
    others = len(trials) - 1
    note = f"it holds{where}" + (
        f", and at {others} other parameter sets drawn at random" if others else ", here only"
    )
    worst = max(trial.residual for trial in trials)
    return Check(CLAIMS, claim.text, PASSED, worst, _FORMULA, len(trials), note)


def _trial(claim: Claim, setting: Setting) -> _Trial:
    values = {symbol: quantity.value(setting) for symbol, quantity in claim.quantities.items()}
    free = {s.name: values[s] for s, quantity in claim.quantities.items() if quantity.is_free}
    left, terms = evaluate(claim.left, values), _sensitivity(claim.left, values)
    try:
        right, more = evaluate(claim.right, values), _sensitivity(claim.right, values)
    except UndefinedError:
        return _Trial(setting, left, None, terms, free)
    return _Trial(setting, left, right, terms + more, free)


def _sensitivity(side: sp.Expr, values: dict[sp.Symbol, Number]) -> Number:
    """Return the size of what cancels in a side, inside cos(omega*tau) as much as in a sum."""
    value, nudge = evaluate(side, values), mp.mpf(_FORMULA) ** 2
    changes = (
        evaluate(side, values | {symbol: values[symbol] * (1 + nudge)}) - value
        for symbol in side.free_symbols
    )
    return abs(value) + mp.fsum(changes, absolute=True) / nudge


def _other_trials(claim: Claim, given: Setting) -> Iterator[_Trial]:
    """Move every parameter, ever further, wherever the same place still exists."""
    if not claim.right.free_symbols and claim.right != 0:
        return  # a constant, such as 2*pi/17, speaks of the present values
    generator = np.random.default_rng(0)
    for attempt in range(_ATTEMPTS):
        spread = (0.02, 0.1, 0.3, 0.7, 1.5)[attempt % 5]
        try:
            system = _perturbed(given.system, spread, generator)
            setting = replace(given, system=system, draw=generator.uniform(0.1, 0.9))
            trial = _trial(claim, setting)
        except (UndefinedError, HopfgenError):
            continue
        # Past a threshold, the same rule can pick an equilibrium of another kind.
        if claim.needs < EQUILIBRIUM or setting.signs == given.signs:
            yield trial


def _perturbed(system: System, spread: float, generator: np.random.Generator) -> System:
    """Signs are kept, and so are possible fractions: a value in (0, 1) stays there."""
    changed = {}
    for name, value in system.parameters.items():
        factor = np.exp(spread * generator.uniform(-1, 1))
        odds = 1 + value * (factor - 1) if 0 < value < 1 else 1
        moved = value * factor / odds if value else spread * generator.uniform(0, 0.1)
        changed[name] = float(f"{moved:.4g}")
    return system.with_parameters(changed)


def _judge_number(claim: Claim, trial: _Trial, where: str, varied: list[str]) -> Check:
    assert claim.printed is not None
    parts = mp.re(trial.left), mp.im(trial.left)
    slack = _NUMBER * abs(trial.left)
    tolerances = [max(_last_place(p, v), slack) for p, v in zip(claim.printed, parts, strict=True)]
    tolerance = float(mp.hypot(*tolerances) / (abs(trial.left) or 1))
    if any(
        abs(mp.mpf(str(printed)) - part) > allowed
        for printed, part, allowed in zip(claim.printed, parts, tolerances, strict=True)
    ):
        return _refuted(claim, trial, tolerance, varied)
    note = f"right to the digits given; the value is {_shown(trial.left)}{where}"
    return Check(CLAIMS, claim.text, PASSED, trial.residual, tolerance, 1, note)


def _last_place(printed: Decimal, true: Number) -> Number:
    """Return how far off a number may be: by rounding, or by cutting off after three digits."""
    _, digits, exponent = printed.as_tuple()
    if not printed or (len(digits) == 1 and exponent == 0):
        return 0
    is_cut_off = len(digits) >= 3 and true / mp.mpf(str(printed)) > 1
    return mp.mpf(10) ** exponent * (1 if is_cut_off else 0.5)


def _refuted(claim: Claim, trial: _Trial, tolerance: float, varied: list[str]) -> Check:
    setting = trial.setting
    parameters = setting.system.parameters
    where = [f"{name} = {_shown(value)}" for name, value in trial.free.items()]
    where += [setting.place] if claim.needs >= EQUILIBRIUM else []
    subject = claim.left.name if isinstance(claim.left, sp.Symbol) else "the left side"
    right = "has no value" if trial.right is None else f"is {_shown(trial.right)}"
    note = (
        f"{subject} is {_shown(trial.left)}, but the right side {right}{_likeness(trial, varied)}"
    )
    note += f", at {' and '.join(where)}" if where else ""
    if setting.system != setting.reference.system:
        values = ", ".join(f"{name} = {value:g}" for name, value in parameters.items())
        note = f"it holds at the present values but not in general. With {values}: {note}"
    sides = {"left": trial.left, "right": trial.right} | trial.free
    numbers = {name: None if value is None else complex(value) for name, value in sides.items()}
    example = {"parameters": parameters} | numbers
    return Check(CLAIMS, claim.text, FAILED, trial.residual, tolerance, 1, note, example)


def _likeness(trial: _Trial, varied: list[str]) -> str:
    """Name the usual slips."""
    if trial.right is None:
        return ""
    slips = {"the opposite sign": -trial.left, "the conjugate": mp.conj(trial.left)}
    slips |= {"twice as much": 2 * trial.left, "half as much": trial.left / 2}
    if trial.setting.at_hopf:
        slips[f"{varied[0]} times as much"] = trial.left * trial.setting.hopf.value
    gap = abs(trial.left - trial.right)
    return next((f" ({s})" for s, v in slips.items() if abs(v - trial.right) < 1e-3 * gap), "")


def _shown(value: Number) -> str:
    number = complex(value)
    return f"{number.real:.10g}{number.imag:+.10g}i" if number.imag else f"{number.real:.10g}"
