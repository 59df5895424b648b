"""The outcome of a verification, and the ledger that gathers it."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from hopfgen.codegen.verification.precise import UndefinedError, precise, rounded
from hopfgen.errors import ComputationError, InputError

PASSED, FAILED, SKIPPED = "passed", "failed", "skipped"
IDENTITIES = "Exact identities"
PROOFS = "Identities of the written formulas, proved by algebra"
KERNELS = "Compiled kernels against mpmath"
DERIVATIVES = "Derivatives against high-precision differences"
NORMAL_FORM = "Hopf points against the sun-star formula"
DERIVATION = "The written derivation against mpmath"
SIMULATION = "Predictions against simulation"
ORBITS = "Predictions against small periodic orbits"
CLAIMS = "Claims"
_GROUPS = (
    IDENTITIES, PROOFS, KERNELS, DERIVATIVES, NORMAL_FORM, DERIVATION, SIMULATION, ORBITS, CLAIMS,
)  # fmt: skip

# A result that is a small difference of large terms is judged against this much of the terms.
_CANCELLATION = 1e-4
_WIDTH = 100


@dataclass(frozen=True)
class Check:
    """One row of the table: the worst relative `residual` among `cases` comparisons."""

    group: str
    name: str
    # "passed", "failed" or "skipped".
    status: str
    residual: float | None = None
    tolerance: float | None = None
    cases: int = 0
    # Why it was skipped, or where it failed.
    note: str = ""
    # For a wrong claim: the `parameters`, and the values of its `left` and `right` sides there.
    counterexample: dict[str, Any] | None = None

    @property
    def figures(self) -> tuple[str, str]:
        """The residual and the tolerance, as a table shows them."""
        if self.residual is None:
            return "", ""
        return (
            (f"{self.residual:.1e}", f"{self.tolerance:.0e}") if self.tolerance else ("", "exact")
        )

    @property
    def outcome(self) -> str:
        if self.status == SKIPPED:
            return f"skipped, because {self.note}"
        word = "FAILED" if self.status == FAILED else PASSED
        return f"{word}: {self.note}" if self.note else word


@dataclass(frozen=True, repr=False)
class Verification:
    """The result of `hopfgen.verify`. Printing it gives the table of residuals."""

    model: str
    parameters: dict[str, float]
    checks: list[Check]
    warnings: list[str]

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.status == FAILED]

    @property
    def passed(self) -> bool:
        """Whether no check failed, and every claim was found to hold."""
        claims = self.groups.get(CLAIMS, [])
        return not self.failures and all(claim.status == PASSED for claim in claims)

    @property
    def groups(self) -> dict[str, list[Check]]:
        return {name: list(rows) for name, rows in groupby(self.checks, lambda c: c.group)}

    @property
    def summary(self) -> str:
        counts = Counter(check.status for check in self.checks)
        return ", ".join(f"{counts[status]} {status}" for status in (PASSED, FAILED, SKIPPED))

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"passed": self.passed, "checks": [vars(c) for c in self.checks]}

    def __repr__(self) -> str:
        lines = [f"{f'Verification of {self.model}':<58}{'residual':>10}{'tolerance':>11}"]
        for group, checks in self.groups.items():
            lines += ["", group, *map(_row, checks)]
        lines += ["", *(_filled(f"Note: {warning}") for warning in self.warnings)]
        return "\n".join([*lines, f"{self.summary}."])


def _row(check: Check) -> str:
    numbers = "{:>10}{:>11}".format(*check.figures)
    name = f"{check.name:<56}" if len(check.name) <= 56 else f"{check.name}\n{'':<58}"
    row = f"  {name}{numbers}".rstrip()
    if check.note:
        return f"{row}\n{_filled(check.outcome, ' ' * 6)}"
    return f"{row}  {check.outcome}"


def _filled(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=indent or "    ")


def discrepancy(found: Any, expected: Any, terms: Any = 0) -> float:
    """Return the largest relative error of an entry; `terms` is the size of what cancels in it."""
    with np.errstate(all="ignore"):
        errors = np.abs(rounded(precise(found) - precise(expected)))
        ratios = errors / (np.abs(rounded(expected)) + _CANCELLATION * np.abs(rounded(terms)))
    worst = float(np.where(errors == 0, 0, ratios).max(initial=0))
    return math.inf if math.isnan(worst) else worst


class Ledger:
    """Keeps the worst case of each check, and each distinct reason for skipping one."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, str, str | None], Check] = {}

    @property
    def checks(self) -> list[Check]:
        return sorted(self._rows.values(), key=lambda check: _GROUPS.index(check.group))

    def record(self, group: str, name: str, residual: float, tolerance: float, place: str) -> None:
        residual = math.inf if math.isnan(residual) else float(residual)
        status, note = (PASSED, "") if residual <= tolerance else (FAILED, place)
        check = Check(group, name, status, residual, tolerance, 1, note)
        if earlier := self._rows.get((group, name, None)):
            worst = max(earlier, check, key=lambda row: row.residual or 0)
            check = replace(worst, cases=earlier.cases + 1)
        self._rows[group, name, None] = check

    def fail(self, group: str, name: str, reason: str) -> None:
        self._rows[group, name, reason] = Check(group, name, FAILED, note=reason.rstrip("."))

    def skip(self, group: str, name: str, reason: str) -> None:
        self._rows[group, name, reason] = Check(group, name, SKIPPED, note=reason.rstrip("."))

    @contextmanager
    def attempt(self, group: str, name: str, place: str = "") -> Iterator[None]:
        """Run checks, and note the reason if they turn out not to apply."""
        try:
            yield
        except (UndefinedError, InputError, ComputationError) as reason:
            self.skip(group, name, f"{place} {reason}".strip())
