"""A model's mathematics, set out as a paper would: `derive(model)`."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import sympy as sp

from hopfgen.codegen.exposition.document import Display, Formula, Prose, Section, Statement, Step
from hopfgen.codegen.exposition.evaluation import Values
from hopfgen.codegen.exposition.qualitative import write_qualitative
from hopfgen.codegen.exposition.result import Exposition
from hopfgen.codegen.exposition.setting import Setting
from hopfgen.codegen.exposition.stages import write_analysis
from hopfgen.codegen.model_files import with_values
from hopfgen.errors import InputError
from hopfgen.loader import load_model
from hopfgen.names import resolve_name, split_names

if TYPE_CHECKING:
    from hopfgen.loader import ModelLike

__all__ = [
    "Display",
    "Exposition",
    "Formula",
    "Prose",
    "Section",
    "Statement",
    "Step",
    "Values",
    "derive",
]


def derive(
    model: "ModelLike",
    vary: str | Sequence[str] | None = None,
    *,
    parameters: Mapping[str, float] | None = None,
    lyapunov: str | sp.Expr | None = None,
    assume: str | sp.Rel | Sequence[str | sp.Rel] = (),
) -> Exposition:
    """Derive the equilibria, R0, the stability conditions and the normal form of a model.

    Args:
        model: anything that `hopfgen.load` accepts. Nothing is compiled.
        vary: the bifurcation parameter, or several that move as one; by default, as in `analyze`.
        parameters: values in place of the defaults. Formulas stay symbolic: the values decide only
            which terms are losses, and where counterexamples are sought.
        lyapunov: a functional to differentiate along solutions, in SymPy or as text such as
            "E + mu*integral(E(s), s, t - tau, t)". It may use derived constants such as R0.
        assume: inequalities that the check of the functional may use, such as "R0 <= 1".
    """
    hypotheses = [assume] if isinstance(assume, (str, sp.Basic)) else list(assume)
    if hypotheses and lyapunov is None:
        raise InputError("assumptions serve the check of a functional: give one with `lyapunov`.")
    setting = Setting(with_values(load_model(model), parameters or {}))
    varied = _varied(setting, vary)
    setting.introduce()
    write_analysis(setting, [sp.Symbol(name) for name in varied])
    write_qualitative(setting, lyapunov, hypotheses)
    sheet = setting.sheet
    return Exposition(
        setting.model,
        sheet.sections,
        varied,
        setting.findings,
        tuple(dict.fromkeys(sheet.warnings)),
        sheet.names.given,
        _defaults={value.name: value.default for value in setting.equations.values},
        variables=setting.variables,
        _given=setting.given,
    )


def _varied(setting: Setting, vary: str | Sequence[str] | None) -> tuple[str, ...]:
    equations = setting.equations
    if vary is None:
        return _main_delay(setting)
    known = [value.name for value in equations.values]
    given = split_names(vary)
    if not given:
        raise InputError("name at least one parameter to vary.")
    return tuple(dict.fromkeys(resolve_name(n, known, "parameter") for n in given))


def _main_delay(setting: Setting) -> tuple[str, ...]:
    """Choose as `analyze` does: a delay that is only a lag, or any other, or a gamma mean."""
    equations, stages = setting.equations, setting.model.stages.values()
    in_lags, in_rates = map(equations.used_symbols, (equations.lags, equations.rhs))
    in_means = {symbol.name for stage in stages for symbol in stage.mean.free_symbols}
    lags = [value for value in equations.values if value.symbol in in_lags]
    pure = [value for value in lags if value.symbol not in in_rates]
    means = [value for value in equations.values if value.name in in_means]
    return tuple(value.name for value in [*pure, *lags, *means][:1])
