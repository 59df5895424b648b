"""The order in which a derivation is written."""

from collections.abc import Sequence

import sympy as sp

from hopfgen.codegen.exposition import equilibria
from hopfgen.codegen.exposition.characteristic import Characteristic, factorise
from hopfgen.codegen.exposition.delays import Delays, independent_delays
from hopfgen.codegen.exposition.direction import direction
from hopfgen.codegen.exposition.linearisation import Linearisation, linearise, linearise_at, pencil
from hopfgen.codegen.exposition.modes import critical_mode
from hopfgen.codegen.exposition.naming import Name, bold
from hopfgen.codegen.exposition.normal_form import NormalForm
from hopfgen.codegen.exposition.operators import Determinant
from hopfgen.codegen.exposition.qualitative import report
from hopfgen.codegen.exposition.reproduction import reproduction_number
from hopfgen.codegen.exposition.setting import Setting
from hopfgen.codegen.exposition.sheet import Sheet
from hopfgen.codegen.exposition.stability import stability
from hopfgen.codegen.exposition.taylor import Nonlinearities
from hopfgen.codegen.exposition.threshold import threshold


def write_analysis(setting: Setting, varied: Sequence[sp.Symbol]) -> None:
    """Write everything from the equilibria to the direction of the Hopf bifurcation."""
    sheet = setting.sheet
    if not setting.equations.autonomous:
        sheet.warn(
            "The model depends on time, or has jumps, so it has no equilibria to analyse. "
            "Only qualitative results follow."
        )
        return
    delays = independent_delays(setting)
    healthy = equilibria.disease_free(setting) if setting.equations.infected else None
    if healthy is not None:
        setting.reproduction_number = reproduction_number(setting, healthy)
    equilibria.other_equilibria(setting)
    if healthy is not None:
        _disease_free_stability(setting, healthy, delays, varied)
    _any_equilibrium(setting, delays, varied)


def _any_equilibrium(setting: Setting, delays: Delays, varied: Sequence[sp.Symbol]) -> None:
    sheet = setting.sheet
    sheet.section("linearisation", "Linear stability of any equilibrium")
    flows = Nonlinearities(setting)
    linear = linearise(setting, flows, delays)
    sheet.say("The characteristic matrix {} is", _formula(setting, linear, delays))
    waves = [sp.exp(-setting.variables.root * lag) for lag in delays.lags]
    matrix = sheet.matrix(bold("D"), pencil(linear.entries, setting.variables.root, waves), "d")
    found = _characteristic(setting, sheet, linear, delays, matrix[0])
    if found:
        stability(setting, found, delays, varied)

    sheet.section("normal_form", "The normal form at a Hopf point")
    if any(map(setting.equations.has_states, setting.equations.lags)):
        sheet.warn(
            "A delay depends on the state. The linearisation above freezes it at the equilibrium, "
            "but the normal form has further terms, and is out of scope."
        )
    elif found and not any(factor.can_oscillate for factor in found.factors):
        sheet.say("Every root is real, so there is no Hopf point.")
    else:
        mode = critical_mode(setting, linear, delays, matrix, found)
        form = NormalForm(setting, flows.items, linear, delays, mode)
        form.write()
        direction(setting, form, varied)


def _disease_free_stability(
    setting: Setting, point: list[sp.Expr], delays: Delays, varied: Sequence[sp.Symbol]
) -> None:
    sheet = setting.sheet.within("disease_free", "df")
    sheet.section("linearisation", "Linear stability of the disease-free equilibrium")
    linear = linearise_at(setting, sheet, point, delays)
    if setting.branches:
        sheet.warn(
            "The disease-free results take {}, as at the set parameters.", list(setting.branches)
        )
    if linear is None:
        sheet.warn("The equations have no derivative at the disease-free equilibrium.")
        return
    sheet.say("The characteristic matrix is")
    matrix = sheet.define(bold("D"), _formula(setting, linear, delays))
    if found := _characteristic(setting, sheet, linear, delays, matrix):
        criteria = stability(setting, found, delays, varied)
        if setting.reproduction_number is not None:
            sheet.section("threshold", "The threshold", level=2)
            report(setting, threshold(setting, setting.reproduction_number, criteria, delays))


def _formula(setting: Setting, linear: Linearisation, delays: Delays) -> sp.Expr:
    root = setting.variables.root
    return linear.formula(root, [sp.exp(-root * lag) for lag in delays.lags])


def _characteristic(
    setting: Setting, sheet: Sheet, linear: Linearisation, delays: Delays, matrix: Name
) -> Characteristic | None:
    found = factorise(setting, sheet, linear, delays)
    if found is None:
        sheet.warn(
            "The determinant is too long to write out, and so are the Routh-Hurwitz conditions "
            "and the auxiliary polynomial. `hopfgen analyze` finds the crossings numerically."
        )
        root = setting.variables.root
        sheet.define("Delta", Determinant(matrix), key="characteristic", argument=root)
    return found
