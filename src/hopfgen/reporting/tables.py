"""The tables of a report."""

from hopfgen.codegen.verification import Verification
from hopfgen.codegen.verification.setting import by_importance
from hopfgen.reporting.blocks import Block, Paragraph, Row, Table, shown
from hopfgen.reporting.verdict import equilibrium_name, stability_word
from hopfgen.stability.analysis import Analysis
from hopfgen.stability.equilibria import describe_state
from hopfgen.stability.scan import Scan
from hopfgen.system import System

_MOST_POINTS = 8
_MOST_FORMS = 3
_FORM = ("omega", "dlambda", "g20", "g11", "g02", "g21", "c1", "l1", "mu2", "beta2", "T2")
_PAIRS_IN_A_ROW = 3


def parameters(system: System) -> Block:
    cells = [cell for name, value in system.parameters.items() for cell in (name, shown(value, 10))]
    if not cells:
        return Paragraph("The model has no parameters.")
    width = min(2 * _PAIRS_IN_A_ROW, len(cells))
    cells += [""] * (-len(cells) % width)
    rows = [Row(tuple(cells[start : start + width])) for start in range(0, len(cells), width)]
    return Table(("name", "value") * (width // 2), rows, (1,) * width)


def equilibria(analysis: Analysis) -> Table:
    rows = [
        Row(
            (
                equilibrium.kind or str(number),
                describe_state(analysis.system, equilibrium.point).replace(" = ", "\xa0=\xa0"),
                stability_word(equilibrium),
                shown(equilibrium.unstable_roots),
                shown(equilibrium.rightmost, 4),
            )
        )
        for number, equilibrium in enumerate(analysis.equilibria, 1)
    ]
    header = "equilibrium", "state", "stability", "growing roots", "rightmost root"
    return Table(header, rows, (2.3, 5, 1.9, 1.8, 4))


def hopf_points(analysis: Analysis, scan: Scan) -> list[Block]:
    """List the points, and give the normal form of the ones that matter most."""
    if not scan.hopf:
        return [Paragraph("There is no Hopf point in this range.")]
    label, ranked = scan.label, by_importance(scan.hopf)
    rows = [
        Row(
            (
                shown(point.value),
                equilibrium_name(analysis, point.point).replace(" equilibrium", ""),
                shown(point.period),
                f"{point.unstable_before} to {point.unstable_after}",
                point.criticality or "not known",
                f"{'stable' if point.orbits_stable else 'unstable'}, {point.side}"
                if point.side
                else "",
            )
        )
        for point in sorted(ranked[:_MOST_POINTS], key=lambda point: point.value)
    ]
    header = label, "equilibrium", "period", "growing roots", "kind", "small orbits"
    blocks: list[Block] = [Table(header, rows, (2, 3, 2, 2, 2.4, 3))]
    if len(rows) < len(ranked):
        blocks.append(
            Paragraph(f"There are {len(ranked) - len(rows)} more Hopf points in this range.")
        )

    main = [point for point in ranked if point.changes_stability][:_MOST_FORMS] or ranked[:1]
    values = [Row((name, *(shown(getattr(point, name)) for point in main))) for name in _FORM]
    places = [f"{label} = {shown(point.value)}" for point in main]
    convention = (
        "The normal form, in the model's own time, with the first non-zero entry of q set to 1:"
    )
    return [
        *blocks,
        Paragraph(convention),
        Table(("quantity", *places), values, (2, *[5] * len(main))),
    ]


def verification(checked: Verification) -> Table:
    rows = []
    for group, checks in checked.groups.items():
        rows.append(Row((group,), "heading"))
        rows += [Row((check.name, *check.figures, check.outcome), check.status) for check in checks]
    return Table(("check", "residual", "tolerance", "result"), rows, (6.5, 1.9, 2.1, 5))
