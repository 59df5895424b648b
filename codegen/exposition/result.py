"""A finished derivation: to read, to look quantities up in, and to evaluate."""

import re
import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from typing import Any

import mpmath
import sympy as sp

from hopfgen.codegen.exposition.document import Prose, Section, Step, written_out
from hopfgen.codegen.exposition.evaluation import Number, Values
from hopfgen.codegen.exposition.naming import Name
from hopfgen.codegen.exposition.printers import as_text
from hopfgen.codegen.exposition.qualitative import finding_to_dict
from hopfgen.codegen.exposition.setting import Variables
from hopfgen.codegen.latex import escape_text
from hopfgen.codegen.model import Model
from hopfgen.codegen.qualitative import Finding
from hopfgen.codegen.rendering import render
from hopfgen.errors import InputError
from hopfgen.names import resolve_name

_TEXT_WIDTH = 96
# A line does not end inside a short bracket, beside a relation, or after a sign.
_KEPT_TOGETHER = re.compile(r"\([^()]{1,24}\)| [<>]?= | [<>] |(?<= )[-+] ")
_GLUE = "\0"


@dataclass(frozen=True, repr=False)
class Exposition:
    """The mathematics of a model, in stages over named intermediates.

    `d["g20"]` is the SymPy formula of a quantity, and `list(d)` lists the keys.
    """

    model: Model
    sections: tuple[Section, ...]
    # The parameters that dlambda, mu2 and T2 refer to.
    vary: tuple[str, ...]
    # The qualitative claims, by key: each is proved, refuted or not decided.
    findings: Mapping[str, Finding]
    warnings: tuple[str, ...]
    # Every intermediate and free variable, by its name in the text.
    symbols: Mapping[str, Name]
    _defaults: Mapping[str, float] = field(kw_only=True)
    variables: Variables = field(kw_only=True)
    _given: Mapping[Name, tuple[str, str]] = field(kw_only=True)

    @cached_property
    def steps(self) -> dict[str, Step]:
        """The steps by key, in order."""
        blocks = (block for section in self.sections for block in section.blocks)
        return {block.key: block for block in blocks if isinstance(block, Step)}

    @cached_property
    def _entry_steps(self) -> dict[str, Step]:
        meanings = (item for step in self.steps.values() for item in [*step.meanings.items()][1:])
        return {name.name.rstrip("_"): Step(name.name.rstrip("_"), name, v) for name, v in meanings}

    @cached_property
    def _all_steps(self) -> dict[str, Step]:
        return self.steps | {k: s for k, s in self._entry_steps.items() if k not in self.steps}

    def step(self, key: str) -> Step:
        """Return a step, or an entry such as a12, with its symbol, its text and its LaTeX."""
        return self._all_steps[resolve_name(key, self._all_steps, "quantity")]

    def __getitem__(self, key: str) -> sp.Basic:
        return self.step(key).value

    def __contains__(self, key: object) -> bool:
        return key in self._all_steps

    def __iter__(self) -> Iterator[str]:
        return iter(self._all_steps)

    def expand(self, key: str) -> sp.Basic:
        """Return a quantity with the scalar intermediates in it written out."""
        meanings = {step.symbol: step.value for step in self._all_steps.values()}
        return written_out(self[key], meanings)

    def excerpt(self, *keys: str) -> "Exposition":
        """Return only these sections, each with its subsections, and quantities; to print."""
        places = {section.key: place for place, section in enumerate(self.sections)}
        chosen: list[Section] = []
        for given in keys:
            key = resolve_name(given, {**places, **self._all_steps}, "section or quantity")
            if key in places:
                head, *rest = self.sections[places[key] :]
                subsections = takewhile(lambda section: section.level > 1, rest)
                chosen += [head, *(subsections if head.level == 1 else ())]
            else:
                chosen.append(Section(key, key, 1, (self.step(key),)))
        return replace(self, sections=tuple(chosen))

    def with_step(self, key: str, value: Any) -> "Exposition":
        """Return a copy in which one step has another formula, to see what that changes."""
        old = self.steps[resolve_name(key, self.steps, "step")]
        new = replace(old, value=sp.sympify(value, strict=True), pivot=None)
        sections = (
            replace(section, blocks=tuple(new if b is old else b for b in section.blocks))
            for section in self.sections
        )
        return replace(self, sections=tuple(sections))

    def evaluate(
        self,
        parameters: Mapping[str, Any] | None = None,
        equilibrium: Mapping[str, Any] | None = None,
        omega: Any = None,
        *,
        digits: int = 30,
        functions: Mapping[str, Callable[..., sp.Expr]] | None = None,
        disease_free: Mapping[str, Any] | None = None,
    ) -> Values:
        """Return the value of each quantity, in mpmath. Nothing is solved for or polished.

        Args:
            parameters: values in place of the defaults, the critical delay among them.
            equilibrium: the starred states. A single equilibrium in closed form need not be given.
            omega: the frequency. Formulas are taken at lambda = i omega, theta = 0 and j = 0.
            digits: the working precision.
            functions: for each undefined function, one that takes and returns SymPy expressions.
            disease_free: the disease-free state, where it has no closed form.
        """
        if not isinstance(digits, int) or digits < 1:
            raise InputError(f"digits must be a positive whole number, but is {digits!r}.")
        v, states = self.variables, self.model.states
        with mpmath.workdps(digits):
            values = {**self._defaults, **_resolved(parameters, self._defaults, "parameter")}
            given = {sp.Symbol(name): _number(value, name) for name, value in values.items()}
            points = {
                "equilibrium": _resolved(equilibrium, states, "state"),
                "disease_free": _resolved(disease_free, states, "state"),
            }
            explicit = {step.symbol for step in self.steps.values()} - set(self.star)
            for symbol, (source, state) in self._given.items():
                if state in points[source] and symbol not in explicit:
                    given[symbol] = _number(points[source][state], state)
            given |= dict.fromkeys((v.theta, v.j), mpmath.mpf(0))
            if omega is not None:
                omega = _number(omega, "omega")
                given |= {v.omega: omega, v.root: 1j * omega, v.z: omega**2}
        needs = {symbol: source for symbol, (source, _) in self._given.items()}
        needs |= dict.fromkeys((v.omega, v.root, v.z), "omega")
        return Values(self._all_steps, given, needs, functions or {}, digits)

    @property
    def star(self) -> list[Name]:
        """The symbols of the states at an equilibrium."""
        return list(self._given)[: len(self.model.states)]

    def latex(self, *, standalone: bool = False) -> str:
        """Return the sections for a document that loads amsmath, or a whole one."""
        return render(
            "derivation.tex.j2",
            name=self.model.name,
            sections=self.sections,
            standalone=standalone,
            escape=escape_text,
        )

    def __str__(self) -> str:
        return render("derivation.txt.j2", name=self.model.name, sections=self.sections, fill=_fill)

    def __repr__(self) -> str:
        return f"<Exposition of {self.model.name}: {len(self.steps)} steps>"

    def _repr_markdown_(self) -> str:
        return render("derivation.md.j2", sections=self.sections, escape=_escape_markdown)

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "vary": self.vary,
            "sections": [section.to_dict() for section in self.sections],
            "quantities": {key: as_text(step.value) for key, step in self._all_steps.items()},
            "findings": [finding_to_dict(finding) for finding in self.findings.values()],
            "warnings": self.warnings,
        }


def _resolved(values: Mapping[str, Any] | None, known: Any, kind: str) -> dict[str, Any]:
    return {resolve_name(str(name), known, kind): value for name, value in (values or {}).items()}


def _number(value: Any, name: str) -> Number:
    """Read a float as the decimal that it was written as."""
    try:
        number = mpmath.mpf(repr(float(value)) if isinstance(value, float) else value)
    except (TypeError, ValueError):
        number = mpmath.nan
    if not mpmath.isfinite(number):
        raise InputError(f"{name} must be a finite real number, but is {value!r}.")
    return number


def _fill(block: Any) -> str:
    indent = "" if isinstance(block, Prose) else "    "
    wrapper = textwrap.TextWrapper(
        _TEXT_WIDTH,
        initial_indent=indent,
        subsequent_indent=2 * indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
    lines = (
        "".join(c if c.isprintable() else " " for c in line) for line in block.text.split("\n")
    )
    glued = (_KEPT_TOGETHER.sub(lambda m: m[0].replace(" ", _GLUE), line) for line in lines)
    return "\n".join(map(wrapper.fill, glued)).replace(_GLUE, " ")


def _escape_markdown(text: str) -> str:
    return "".join(c if c.isalnum() or c in " ,.:;" else f"&#{ord(c)};" for c in text)
