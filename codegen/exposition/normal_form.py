"""The normal form of Hassard, Kazarinoff and Wan, from the formulas that the kernels use."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp

from hopfgen.codegen import hassard
from hopfgen.codegen.exposition.delays import Delays
from hopfgen.codegen.exposition.linearisation import Linearisation
from hopfgen.codegen.exposition.modes import Mode
from hopfgen.codegen.exposition.naming import Label, Name, bold
from hopfgen.codegen.exposition.operators import Solve
from hopfgen.codegen.exposition.printers import as_latex
from hopfgen.codegen.exposition.setting import Setting
from hopfgen.codegen.exposition.taylor import Argument, Nonlinearity
from hopfgen.codegen.kernels.linear import dot
from hopfgen.codegen.latex import name_latex

# A perturbation of each argument of the nonlinear terms.
History = dict[sp.Expr, sp.Expr]


class NormalForm:
    """Writes g20, g11, g02, the centre manifold, g21 and c1. `named` keeps them by key."""

    def __init__(
        self,
        setting: Setting,
        flows: Sequence[Nonlinearity],
        linear: Linearisation,
        delays: Delays,
        mode: Mode,
    ) -> None:
        self._setting, self._sheet, self._flows = setting, setting.sheet, flows
        self.linear, self.delays, self.mode = linear, delays, mode
        self._omega = setting.variables.omega
        self.named: dict[str, Name] = {}

    def write(self) -> None:
        sheet = self._sheet
        sheet.section("quadratic", "Quadratic terms", level=2)
        modes = self._mode_by_argument()
        mirrors = [[sp.conjugate(entry) for entry in mode] for mode in modes]
        weights, forcing = self._quadratic(modes, mirrors)
        sheet.section("manifold", "The centre manifold", level=2)
        w20, w11 = self._manifold(*forcing)
        sheet.section("cubic", "Cubic terms", level=2)
        self._cubic(modes, mirrors, w20, w11, weights)

    def steady_jacobian(self) -> sp.Expr:
        """Return D(0), with each conserved total in place of its redundant row."""
        if not self._setting.totals:
            return -sp.Add(*self.linear.symbols)
        if "J" not in self.named:
            matrix = -sum(self.linear.entries, sp.zeros(self._setting.size)).as_mutable()
            for total in self._setting.totals:
                matrix[total.row, :] = [
                    [self._setting.at(w, self._setting.star) for w in total.weights]
                ]
            self._sheet.say(
                "The characteristic matrix is singular at 0. Putting each conserved total in place "
                "of the row that it makes redundant keeps the solution on that total's level:"
            )
            self.named["J"] = self._sheet.matrix(bold("J"), matrix)[0]
        return self.named["J"]

    def _label(self, stem: str, number: int, *subscripts: str) -> Label:
        """Label a quantity of which each flow has one."""
        mark = str(number + 1) * (len(self._flows) > 1)
        return Label(stem, subscripts, mark and f"_{mark}", mark and f"^{{({mark})}}")

    def _each_flow(self, stem: str, subscript: str, values: Sequence[sp.Expr]) -> list[sp.Expr]:
        labels = (self._label(stem, n, *filter(None, [subscript])) for n in range(len(values)))
        return [v and self._sheet.define(label, v) for label, v in zip(labels, values, strict=True)]

    def _define(self, label: str, value: sp.Expr) -> Name:
        key = Label.of(label).text
        self.named[key] = self._sheet.define(label, value)
        return self.named[key]

    def _mode_by_argument(self) -> list[list[sp.Expr]]:
        sheet, mode = self._sheet, self.mode
        if not self._flows:
            sheet.say("The equations are linear, so every coefficient below is 0.")
            return []
        sheet.say("The second derivatives that are not zero are")
        for flow in self._flows:
            flow.function.partials(2)
        sheet.say("Along the critical mode, the arguments of the nonlinear terms move by")
        named: dict[sp.Expr, sp.Expr] = {}
        for argument in (argument for flow in self._flows for argument in flow.arguments):
            if argument.written not in named:
                slot = (str(argument.slot),) * bool(argument.slot)
                value = mode.factors[argument.slot] * _along(argument, mode.q)
                named[argument.written] = sheet.define(Label("phi", (argument.name, *slot)), value)
        return [[named[argument.written] for argument in flow.arguments] for flow in self._flows]

    def _forms(self, *directions: Sequence[Sequence[sp.Expr]]) -> list[sp.Expr]:
        return [flow.form(*along) for flow, *along in zip(self._flows, *directions, strict=True)]

    def _quadratic(
        self, modes: list[list[sp.Expr]], mirrors: list[list[sp.Expr]]
    ) -> tuple[list[sp.Expr], tuple[list[sp.Expr], list[sp.Expr]]]:
        if self._flows:
            self._sheet.say(
                "Apply the second derivative of each nonlinear term to the mode twice, and to the "
                "mode and its conjugate. Weigh the term as the adjoint row weighs its equations:"
            )
        b20 = self._each_flow("Gamma", "20", self._forms(modes, modes))
        b11 = self._each_flow("Gamma", "11", self._forms(modes, mirrors))
        weights = self._each_flow("psi", "", [dot(self.mode.p, f.weights) for f in self._flows])
        for label, forms in (("g_20", b20), ("g_11", b11), ("g_02", map(sp.conjugate, b20))):
            self._define(label, dot(weights, list(forms)))
        return weights, (self._by_equation(b20), self._by_equation(b11))

    def _by_equation(self, forms: Sequence[sp.Expr]) -> list[sp.Expr]:
        rows = range(self._setting.size)
        return [dot([flow.weights[row] for flow in self._flows], forms) for row in rows]

    def _manifold(self, b20: list[sp.Expr], b11: list[sp.Expr]) -> tuple[History, History]:
        sheet, omega, named = self._sheet, self._omega, self.named
        steady = self.steady_jacobian()
        for total in self._setting.totals:
            b11[total.row] = sp.S.Zero
        sheet.say("The quadratic terms force a second harmonic and a shift, each a linear solve:")
        doubled = self.linear.formula(2 * sp.I * omega, [f**2 for f in self.mode.factors])
        responses = []
        for number, matrix, subscript, forcing in (
            ("1", sheet.define(bold("D", "2"), doubled), "20", b20),
            ("2", steady, "11", b11),
        ):
            vector = sheet.define(bold("f", subscript), sp.Tuple(*forcing))
            responses.append(sheet.define(bold("E", number), Solve(matrix, vector)))
        sheet.say(
            "At the time {}, counted from the present, the manifold bends by",
            self._setting.variables.theta <= 0,
        )
        w20 = hassard.w20_weights(named["g20"], named["g02"], omega)
        w11 = hassard.w11_weights(named["g11"], omega)
        shapes = [self._shape("20", w20, responses[0], 2), self._shape("11", w11, responses[1], 0)]
        if self._flows:
            sheet.say("The nonlinear terms need it at these times. A superscript picks an entry.")
        return self._sampled("20", shapes[0]), self._sampled("11", shapes[1])

    def _shape(
        self, subscript: str, weights: Sequence[sp.Expr], response: Name, harmonic: int
    ) -> Callable[[sp.Expr], sp.Expr]:
        """Write W(theta), and return it as a function of exp(i omega theta)."""
        q, theta = self.mode.symbol, self._setting.variables.theta

        def shape(wave: sp.Expr) -> sp.Expr:
            return (
                weights[0] * q * wave
                + weights[1] * sp.conjugate(q) / wave
                + response * wave**harmonic
            )

        self._sheet.define(
            bold("W", subscript), shape(sp.exp(sp.I * self._omega * theta)), argument=theta
        )
        return shape

    def _sampled(self, subscript: str, shape: Callable[[sp.Expr], sp.Expr]) -> History:
        slots = sorted({argument.slot for flow in self._flows for argument in flow.arguments})
        return {k: v for slot in slots for k, v in self._sample(subscript, shape, slot).items()}

    def _sample(self, subscript: str, shape: Callable[[sp.Expr], sp.Expr], slot: int) -> History:
        sheet, time = self._sheet, f"({as_latex(-self.delays.lags[slot])})"

        def entry(pick: str) -> Label:
            return Label("W", (subscript,), f"_at{slot}_{pick}", f"^{{({name_latex(pick)})}}{time}")

        entries = [sheet.name(entry(str(index + 1))) for index in range(self._setting.size)]
        vector = replace(bold("W", subscript), tail=f"_at{slot}", tail_latex=time)
        sheet.define(vector, shape(self.mode.factors[slot]), entries=entries)
        arguments = {a.written: a for flow in self._flows for a in flow.arguments if a.slot == slot}
        values = {written: _along(argument, entries) for written, argument in arguments.items()}
        return {
            written: sheet.define(entry(arguments[written].name), value) if value.is_Add else value
            for written, value in values.items()
        }

    def _cubic(
        self,
        modes: list[list[sp.Expr]],
        mirrors: list[list[sp.Expr]],
        w20: History,
        w11: History,
        weights: list[sp.Expr],
    ) -> None:
        sheet = self._sheet

        def by_argument(history: History) -> list[list[sp.Expr]]:
            return [[history[a.written] for a in flow.arguments] for flow in self._flows]

        if any(flow.function.places(3) for flow in self._flows):
            sheet.say("The third derivatives that are not zero are")
            for flow in self._flows:
                flow.function.partials(3)
        sheet.say("The resonant term comes from the third derivatives, and from the bent manifold:")
        parts = (
            self._each_flow("Gamma", "21", self._forms(modes, modes, mirrors)),
            self._each_flow("Omega", "20", self._forms(mirrors, by_argument(w20))),
            self._each_flow("Omega", "11", self._forms(modes, by_argument(w11))),
        )
        cubic = [hassard.cubic_term(*forms) for forms in zip(*parts, strict=True)]
        self._define("g_21", dot(weights, cubic))
        g20, g11, g02, g21 = (self.named[key] for key in ("g20", "g11", "g02", "g21"))
        c1 = self._define("c_1", hassard.c1(g20, g11, g02, g21, self._omega))
        beta2 = self._define("beta_2", 2 * sp.re(c1))
        norm = sp.Add(*(sp.Abs(entry) ** 2 for entry in self.mode.q))
        self._define("l_1", sp.re(c1) / (self._omega * norm))
        sheet.say(
            "If {} the bifurcation is supercritical, and its orbits attract within the manifold. "
            "If {} it is subcritical, and they are unstable.",
            beta2 < 0,
            beta2 > 0,
        )


def _along(argument: Argument, vector: Sequence[sp.Expr]) -> sp.Expr:
    return sp.Add(*(weight * vector[index] for index, weight in argument.weights.items()))
