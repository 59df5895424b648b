"""Where the roots of a factor cross the imaginary axis as a delay grows.

With w = exp(-lambda tau), the factor is a polynomial in w. On the axis |w| = 1, so its conjugate
is a second polynomial in w, and the highest power can be eliminated between the two (Walton and
Marshall 1987). That ends in P + Q w = 0, and so in |P| = |Q|.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import sympy as sp

from hopfgen.codegen.exposition.characteristic import (
    NamedFactor,
    coefficient_label,
    define_coefficient,
    polynomial,
    telling,
)
from hopfgen.codegen.exposition.delays import Delays, common_unit
from hopfgen.codegen.exposition.naming import Label, Name
from hopfgen.codegen.exposition.operators import Angle
from hopfgen.codegen.exposition.positive_roots import positive_root_conditions
from hopfgen.codegen.exposition.printers import as_latex
from hopfgen.codegen.exposition.setting import Setting
from hopfgen.codegen.exposition.sheet import Sheet

Coefficients = list[sp.Expr]
# By the lag of the delays that are held fixed: the coefficients in lambda.
Quasi = dict[sp.Expr, Coefficients]

_HIGHEST_WRITTEN_DEGREE = 8
_HIGHEST_POWER = 8


@dataclass(frozen=True)
class Case:
    """The delays that move together, and those that are zero, by index. Others are held fixed."""

    varied: tuple[int, ...]
    zero: tuple[int, ...] = ()


class Crossings:
    """Writes one case of one factor."""

    def __init__(self, setting: Setting, sheet: Sheet, delays: Delays, case: Case) -> None:
        self._setting, self._sheet, self._delays, self._case = setting, sheet, delays, case
        self._root, self._omega = setting.variables.root, setting.variables.omega
        self._tau = delays.items[case.varied[0]].symbol

    def write(self, factor: NamedFactor) -> Coefficients | None:
        """Return the coefficients of the auxiliary polynomial, where there is one."""
        by_multiple = self._collected(factor)
        if len(by_multiple) == 1:
            self._sheet.say("Then the terms in {} cancel, and it moves no root.", self._tau)
            return [sp.S.One]
        unit = common_unit(by_multiple)
        lag, highest = unit * self._tau, int(max(by_multiple) / unit)
        parts = [by_multiple.get(power * unit, {}) for power in range(highest + 1)]
        chi = sp.Add(*(self._value(p) * sp.exp(-self._root * k * lag) for k, p in enumerate(parts)))
        if len(factor.exact.others) > 1:
            self._sheet.say("Then {} becomes", factor.symbol)
            self._sheet.define("chi", chi, argument=self._root)
        if highest > _HIGHEST_POWER:
            self._sheet.warn(
                "It has the degree {} in {}, so the crossings are left as its zeros at {}.",
                str(highest), sp.exp(-self._root * lag), sp.Eq(self._root, sp.I * self._omega),
            )  # fmt: skip
            return None

        is_plain = all(part.keys() <= {0} for part in parts)
        degree = (len(parts[0][sp.S.Zero]) - 1) * 2 ** (highest - 1)
        if is_plain and (highest == 1 or degree <= _HIGHEST_WRITTEN_DEGREE):
            parts = self._reduce_coefficients([part.get(sp.S.Zero, []) for part in parts], lag)
        is_polynomial = is_plain and len(parts) == 2
        p, q = self._separate(parts, lag)
        e = self._auxiliary_polynomial(parts) if is_polynomial else None
        if e is None:
            self._auxiliary_function(p, q)
        self._critical_delays(p, q, unit)
        self._transversality(chi, e if highest == 1 else None, q, unit)
        return e

    def _value(self, part: Quasi) -> sp.Expr:
        root = self._root
        return sp.Add(*(polynomial(c, root) * sp.exp(-root * lag) for lag, c in part.items()))

    def _collected(self, factor: NamedFactor) -> dict[sp.Rational, Quasi]:
        """Sort the terms by their multiple of the varied delay, naming coefficients that merge."""
        case, items = self._case, self._delays.items
        groups: dict[tuple[sp.Rational, sp.Expr], list[Coefficients]] = {}
        for powers, coefficients in factor.terms.items():
            multiple = sp.Add(*(powers[index] * items[index].unit for index in case.varied))
            fixed = [n * (index not in case.varied + case.zero) for index, n in enumerate(powers)]
            groups.setdefault((multiple, self._delays.lag(fixed)), []).append(coefficients)
        is_merged = len(groups) < len(factor.terms)
        if is_merged:
            self._sheet.say("Collect the coefficients as")
        collected: dict[sp.Rational, Quasi] = {}
        for group, (multiple, lag) in enumerate(sorted(groups, key=lambda key: key[0])):
            sums = [sp.Add(*column) for column in zip_longest(*groups[multiple, lag], fillvalue=0)]
            for power, total in enumerate(sums if is_merged else ()):
                label = coefficient_label(group, power)
                total = total if telling(self._setting, total) != 0 else sp.S.Zero
                sums[power] = define_coefficient(self._setting, self._sheet, label, total)
            if any(total != 0 for total in sums):
                collected.setdefault(multiple, {})[lag] = sums
        return collected

    def _explain_reduction(self, lag: sp.Expr) -> None:
        self._sheet.say(
            "At {} the modulus of {} is 1, so the conjugate equation is a second polynomial in it. "
            "Eliminating the highest power between the two lowers the degree by one. Each step "
            "can add false solutions, at which its constant term vanishes; discard those.",
            sp.Eq(self._root, sp.I * self._omega), sp.exp(-self._root * lag),
        )  # fmt: skip

    def _reduce_coefficients(self, rows: list[Coefficients], lag: sp.Expr) -> list[Quasi]:
        if len(rows) > 2:
            self._explain_reduction(lag)
        stage = 0
        while len(rows) > 2:
            stage += 1
            pairs = [
                (_mirrored_product(rows[0], row), _mirrored_product(partner, rows[-1]))
                for row, partner in zip(rows[:-1], rows[:0:-1], strict=True)
            ]
            rows = [self._named_difference(stage, k, *pair) for k, pair in enumerate(pairs)]
            terms = (
                polynomial(c, self._root) * sp.exp(-self._root * k * lag)
                for k, c in enumerate(rows)
            )
            self._sheet.state(sp.Add(*terms), "=", 0)
        return [{sp.S.Zero: row} for row in rows]

    def _named_difference(
        self, stage: int, group: int, left: Coefficients, right: Coefficients
    ) -> Coefficients:
        stem = coefficient_label(group, 0)
        return [
            define_coefficient(
                self._setting,
                self._sheet,
                Label(
                    stem.stem, (*stem.subscripts[:-1], str(power)), f"_r{stage}", f"^{{[{stage}]}}"
                ),
                sp.expand(a - b),
            )
            for power, (a, b) in enumerate(zip_longest(left, right, fillvalue=sp.S.Zero))
        ]

    def _reduce_values(self, parts: list[Quasi], lag: sp.Expr) -> list[sp.Expr]:
        sheet = self._sheet
        self._explain_reduction(lag)
        sheet.say("The coefficients of its powers, and those after each step, are")
        values = [sheet.define(f"U_0_{k}", self._value(part)) for k, part in enumerate(parts)]
        for stage in range(1, len(parts) - 1):
            first, last = sp.conjugate(values[0]), values[-1]
            values = [
                sheet.define(f"U_{stage}_{k}", first * value - last * sp.conjugate(partner))
                for k, (value, partner) in enumerate(zip(values[:-1], values[:0:-1], strict=True))
            ]
        return values

    def _separate(self, parts: list[Quasi], lag: sp.Expr) -> list[tuple[Name, Name]]:
        """Write the real and imaginary parts of P and Q, and the two real equations."""
        sheet, omega = self._sheet, self._omega
        if len(parts) > 2:
            values = [(sp.re(v), sp.im(v)) for v in self._reduce_values(parts, lag)]
        else:
            values = [_on_axis(part, omega) for part in parts]
        sheet.say(
            "At {}, the terms without and with {} have the real and imaginary parts",
            sp.Eq(self._root, sp.I * omega), sp.exp(-self._root * lag),
        )  # fmt: skip
        p, q = (
            (sheet.define(f"{letter}_R", real), sheet.define(f"{letter}_I", imaginary))
            for letter, (real, imaginary) in zip("PQ", values, strict=True)
        )
        sheet.say("A root lies there if")
        cos, sin = sp.cos(omega * lag), sp.sin(omega * lag)
        sheet.state(q[0] * cos + q[1] * sin, "=", -p[0])
        sheet.state(q[1] * cos - q[0] * sin, "=", -p[1])
        return [p, q]

    def _auxiliary_polynomial(self, parts: list[Quasi]) -> Coefficients:
        setting, sheet, z = self._setting, self._sheet, self._setting.variables.z
        sheet.say(
            "Squaring and adding shows that {} is a root of a polynomial:", sp.Eq(z, self._omega**2)
        )
        squares = (_mirrored_product(part[sp.S.Zero], part[sp.S.Zero])[::2] for part in parts)
        e = [
            define_coefficient(
                setting, sheet, f"e_{power}", telling(setting, sp.expand((-1) ** power * (a - b)))
            )
            for power, (a, b) in enumerate(zip_longest(*squares, fillvalue=sp.S.Zero))
        ]
        positive_root_conditions(sheet, sheet.define("h", polynomial(e, z), argument=z), z, e)
        return e

    def _auxiliary_function(self, p: Sequence[Name], q: Sequence[Name]) -> None:
        sheet = self._sheet
        sheet.say("Squaring and adding shows that the frequency is a zero of")
        h = sheet.define("h", _norm(p) - _norm(q), argument=self._omega)
        sheet.say(
            "As {} is positive at high frequencies, it has a zero if it is negative anywhere.", h
        )

    def _critical_delays(self, p: Sequence[Name], q: Sequence[Name], unit: sp.Rational) -> None:
        sheet, omega, j = self._sheet, self._omega, self._setting.variables.j
        sheet.say("Each such frequency {} gives", omega > 0)
        phase = omega * unit * self._tau
        cos, sin = (
            sheet.define(
                Label(wave.__name__, tail="_phase", phrase=as_latex(wave(phase))),
                value / _norm(q),
                key=wave.__name__,
            )
            for wave, value in (
                (sp.cos, -p[0] * q[0] - p[1] * q[1]),
                (sp.sin, p[1] * q[0] - p[0] * q[1]),
            )
        )
        sheet.say(
            "Take the angle from 0 up to {} that has this cosine and this sine; the arccosine "
            "alone is wrong where the sine is negative. The critical delays, for whole {}, are",
            2 * sp.pi, j >= 0,
        )  # fmt: skip
        label = Label("varphi")
        angle = sheet.define(label, Angle(cos, sin), key="angle")
        first = sheet.define("tau_0", angle / (unit * omega), key="tau_0")
        sheet.define("tau_j", first + 2 * sp.pi * j / (unit * omega))

    def _transversality(
        self, chi: sp.Expr, e: Coefficients | None, q: Sequence[Name], unit: sp.Rational
    ) -> None:
        sheet, root, tau = self._sheet, self._root, self._tau
        if not all(self._delays.items[index].is_pure for index in self._case.varied):
            sheet.warn(
                "The coefficients depend on {} too, and so do the frequency and these values. The "
                "crossings are where {} equals one of them (Beretta and Kuang 2002), and their "
                "direction is that of the full derivative in the normal form.",
                tau, tau,
            )  # fmt: skip
            return
        sheet.say(
            "As {} grows through a critical value, the pair of roots crosses to the right if the "
            "following is positive, and to the left if it is negative:",
            tau,
        )
        if e is None:
            by_root = sheet.define("chi_lambda", chi.diff(root))
            value = -sp.re(by_root / sheet.define("chi_tau", chi.diff(tau)), evaluate=False)
        else:
            z = self._setting.variables.z
            label = Label("h", tail="_prime", tail_latex="'")
            value = sheet.define(label, polynomial(e, z).diff(z), argument=z) / (unit * _norm(q))
        phrase = (
            rf"\operatorname{{Re}} \left(\frac{{d {root.latex}}}{{d {as_latex(tau)}}}\right)^{{-1}}"
        )
        sheet.define(Label("transversality", phrase=phrase), value)


def _norm(parts: Sequence[sp.Expr]) -> sp.Expr:
    return parts[0] ** 2 + parts[1] ** 2


def _mirrored_product(left: Coefficients, right: Coefficients) -> Coefficients:
    """Return left(-lambda) * right(lambda), which on the axis is conj(left) * right."""
    product = [sp.S.Zero] * max(0, len(left) + len(right) - 1)
    for i, a in enumerate(left):
        for j, b in enumerate(right):
            product[i + j] += (-1) ** i * a * b
    return product


def _on_axis(part: Quasi, omega: Name) -> tuple[sp.Expr, sp.Expr]:
    real = imaginary = sp.S.Zero
    for lag, coefficients in part.items():
        terms = [(-1) ** (k // 2) * c * omega**k for k, c in enumerate(coefficients)]
        even, odd = sp.Add(*terms[::2]), sp.Add(*terms[1::2])
        real += even * sp.cos(omega * lag) + odd * sp.sin(omega * lag)
        imaginary += odd * sp.cos(omega * lag) - even * sp.sin(omega * lag)
    return real, imaginary
