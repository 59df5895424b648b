"""A sweep in plain words."""

from typing import TYPE_CHECKING

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.sweeps.plan import Plan
from hopfgen.sweeps.rows import Batch, Status

if TYPE_CHECKING:
    from hopfgen.sweeps.result import Sweep


def warnings_on(plan: Plan, batch: Batch) -> list[str]:
    layout, status = plan.system.compiled.layout, batch.rows["status"]
    warnings = [*layout.notes, *(f"R0: {note}" for note in layout.r0_notes)]
    if layout.elimination_failure:
        warnings.append(
            f"The search for equilibria is not exhaustive: {layout.elimination_failure}."
        )
    if plan.varied and "state" in layout.lag_kinds:
        warnings.append("The normal form is not available for state-dependent delays.")
    if layout.infected and (count := np.isnan(batch.rows["R0"][status < Status.INVALID]).sum()):
        warnings.append(f"R0 is undefined for {_samples(count)}; `analyze` says why.")
    kinds = {Status.INVALID.value: "Invalid", Status.FAILED.value: "Failed"}
    noted: dict[str, list[int]] = {}
    for row in batch.notes:
        noted.setdefault(kinds.get(status[row], "With a note"), []).append(row)
    return warnings + [
        f"{kind}: {_samples(len(rows))}. In row {rows[0]}: {batch.notes[rows[0]]}"
        for kind, rows in noted.items()
    ]


def summarise(sweep: "Sweep") -> str:
    counts = ", ".join(f"{count:,} {status}" for status, count in sweep.counts().items())
    lines = [f"{sweep.system.name}: {_samples(len(sweep))} of {', '.join(sweep.samples)}: {counts}"]
    columns = {"R0": sweep.R0} | {f"equilibrium {n}": x for n, x in sweep.equilibrium.items()}
    if sweep.vary:
        lines.append(_crossings_line(sweep))
        columns |= {f"critical {sweep.vary}": sweep.critical, "omega": sweep.omega, "l1": sweep.l1}
    columns |= {f"elasticity of R0 to {n}": e for n, e in sweep.R0_elasticity.items()}
    columns |= {
        f"elasticity of critical {sweep.vary} to {n}": e
        for n, e in sweep.critical_elasticity.items()
    }
    lines += _spread_table(columns)
    return "\n".join([*lines, "", *(f"Note: {warning}" for warning in sweep.warnings)]).rstrip()


def _samples(count: int) -> str:
    return f"{count:,} sample{'' if count == 1 else 's'}"


def _crossings_line(sweep: "Sweep") -> str:
    stays = sweep.status == "no crossing"
    loses = (sweep.status == "ok") & (sweep.unstable_before == 0)
    outcomes = {
        "lose stability (supercritical)": loses & (sweep.criticality == "supercritical"),
        "lose stability (subcritical)": loses & (sweep.criticality == "subcritical"),
        "lose stability": loses & ~np.isin(sweep.criticality, ["supercritical", "subcritical"]),
        "stay stable": stays & (sweep.unstable_before == 0),
        "start unstable": sweep.unstable_before > 0,
        "have no Hopf point": stays & (sweep.unstable_before < 0),
    }
    found = [f"{where.sum():,} {outcome}" for outcome, where in outcomes.items() if where.any()]
    span = f"goes from {sweep.range[0]:g} to {sweep.range[1]:g}" if sweep.range else "grows"
    return f"As {sweep.vary} {span}: {', '.join(found) or 'nothing to report'}."


def _spread_table(columns: dict[str, RealArray]) -> list[str]:
    defined = {name: c[np.isfinite(c)] for name, c in columns.items() if np.isfinite(c).any()}
    if not defined:
        return []
    width = max(map(len, defined))
    lines = ["", f"{'':<{width}}{'least':>13}{'median':>13}{'greatest':>13}"]
    for name, values in defined.items():
        figures = "".join(f"{figure:>13.5g}" for figure in np.quantile(values, [0, 0.5, 1]))
        lines.append(f"{name:<{width}}{figures}")
    return lines
