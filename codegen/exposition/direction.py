"""How the critical root moves with the varied parameter, and what that says of the orbits."""

from collections.abc import Sequence

import sympy as sp

from hopfgen.codegen import algebra
from hopfgen.codegen.exposition.naming import Label, Name, bold
from hopfgen.codegen.exposition.normal_form import NormalForm
from hopfgen.codegen.exposition.operators import Solve
from hopfgen.codegen.exposition.printers import as_latex
from hopfgen.codegen.exposition.setting import Setting
from hopfgen.codegen.partials import derivative


class _TotalDerivatives:
    """Differentiates named quantities along the branch of equilibria, naming each result."""

    def __init__(self, setting: Setting, varied: Sequence[sp.Symbol]) -> None:
        self._sheet, self._by = setting.sheet, as_latex(varied[0])
        self.known: dict[sp.Expr, sp.Expr] = dict.fromkeys(setting.star, sp.S.Zero)
        self.known |= dict.fromkeys(varied, sp.S.One)

    def label(self, symbol: Name) -> Label:
        return Label(f"d_{symbol.name}", phrase=rf"\partial_{{{self._by}}} {symbol.latex}")

    def of(self, expression: sp.Expr) -> sp.Expr:
        symbols = sorted(expression.free_symbols, key=sp.default_sort_key)
        rates = {symbol: rate for symbol in symbols if (rate := self._of_symbol(symbol)) != 0}
        return sp.Add(*(algebra.tidy(derivative(expression, s)) * r for s, r in rates.items()))

    def _of_symbol(self, symbol: sp.Symbol) -> sp.Expr:
        if symbol not in self.known:
            rate = self.of(self._sheet.meanings.get(symbol, sp.S.Zero))
            self.known[symbol] = (
                rate if rate.is_Atom else self._sheet.define(self.label(symbol), rate)
            )
        return self.known[symbol]


def direction(setting: Setting, form: NormalForm, varied: Sequence[sp.Symbol]) -> None:
    """Write dlambda, mu2 and T2, for the parameters in `varied` moving together."""
    sheet, omega, c1 = setting.sheet, setting.variables.omega, form.named["c1"]
    sheet.section("direction", "Direction and period of the orbits", level=2)
    if not varied:
        sheet.say("These depend on which parameter varies: name it with `vary`.")
        return
    slope = _root_derivative(setting, form, varied)
    mu2 = sheet.define("mu_2", -sp.re(c1) / sp.re(slope))
    period = sheet.define("T_2", -(sp.im(c1) + mu2 * sp.im(slope)) / omega)
    sheet.say(
        "Small orbits exist for {} above its critical value if {}, and below it if {}. Their "
        "period grows with their amplitude if {}.",
        varied[0], mu2 > 0, mu2 < 0, period > 0,
    )  # fmt: skip
    if any(delay.symbol == varied[0] for delay in form.delays.items):
        sheet.say(
            "Time has been the model's own. Measured in units of {}, as in many papers, it gives "
            "the following. The derivative of the root scales alike, so {} stays as it is.",
            varied[0], mu2,
        )  # fmt: skip
        for key in ("g20", "g11", "g02", "g21", "c1"):
            label = Label(key[0], (key[1:],), "_scaled", r"^{\mathrm{sc}}")
            sheet.define(label, varied[0] * form.named[key], key=f"scaled.{key}")


def _root_derivative(setting: Setting, form: NormalForm, varied: Sequence[sp.Symbol]) -> Name:
    sheet, root, mode = setting.sheet, setting.variables.root, form.mode
    total = _TotalDerivatives(setting, varied)
    together = " together" * (len(varied) > 1)
    sheet.say("Let {} vary{}, and follow the equilibrium.", list(varied), together)
    drift = [total.of(equation) for equation in setting.steady]
    if any(entry != 0 for entry in drift):
        for conserved in setting.totals:
            drift[conserved.row] *= -1
        sheet.say("It drifts, and the coefficients with it:")
        forcing = sheet.define(bold("f", "P"), sp.Tuple(*drift))
        rates = [sheet.name(total.label(state)) for state in setting.star]
        symbol = sheet.define(bold("x", "P"), Solve(form.steady_jacobian(), forcing), entries=rates)
        sheet.state(sp.Tuple(*rates), "=", symbol)
        total.known |= dict(zip(setting.star, rates, strict=True))
    slots = zip(form.linear.entries, form.delays.lags, mode.factors, strict=True)
    terms = [
        factor * mode.sandwich(matrix.applyfunc(total.of))
        - sp.I * setting.variables.omega * total.of(lag) * factor * mode.sandwich(matrix)
        for matrix, lag, factor in slots
    ]
    sheet.say("Differentiating the characteristic equation gives")
    return sheet.define(Label("dlambda", phrase=f"{root.latex}'"), sp.Add(*terms))
