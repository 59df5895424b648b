"""Describe a derivation to the runtime, which has no SymPy."""

import sympy as sp
from sympy.core.function import AppliedUndef

from hopfgen.codegen.derivation import Derivation
from hopfgen.codegen.elimination import Elimination
from hopfgen.codegen.equations import Equations
from hopfgen.codegen.model_files import to_toml
from hopfgen.codegen.symbols import t
from hopfgen.codegen.text import to_text
from hopfgen.layout import Chain, Layout, Source

_LONGEST_TEXT = 80


def describe_source(equations: Equations) -> Source:
    model = equations.model
    defaults = tuple(value.default for value in equations.values)
    return Source(model.name, model.description, defaults, to_toml(model))


def describe_layout(derivation: Derivation) -> Layout:
    equations, model = derivation.equations, derivation.equations.model
    found = derivation.elimination
    elimination = Elimination((), ()) if isinstance(found, str) else found
    characteristic = derivation.characteristic if equations.autonomous else None
    slopes = _lag_slopes(equations)
    chains, eliminant_terms = _chain_layout(elimination)
    dynamics, readable = derivation.dynamics, equations.readable
    in_means = equations.used_symbols(derivation.gamma_means)
    delayed = {symbol for slot in equations.x[1:] for symbol in slot}
    read = [*equations.rhs, *equations.lags, *equations.definitions, *dynamics.resets]
    return Layout(
        states=model.states,
        parameters=tuple(model.parameters),
        values=tuple(value.name for value in equations.values),
        definitions=tuple(model.expanded.definitions),
        infected=tuple(equations.infected),
        nonnegative=model.nonnegative,
        autonomous=equations.autonomous,
        lags=tuple(map(to_text, model.lags)),
        lag_kinds=tuple(derivation.lag_kinds),
        lag_slopes=tuple(
            (name, slot, int(slope.p), int(slope.q))
            for name, by_slot in slopes.items()
            for slot, slope in by_slot.items()
            if slope.is_Rational
        ),
        delays=tuple(
            dict.fromkeys([*slopes, *(v.name for v in equations.values if v.symbol in in_means)])
        ),
        pure_delays=_pure_delays(derivation, slopes),
        pattern=tuple(derivation.jacobian),
        conserved_rows=tuple(total.row for total in derivation.totals),
        chains=None if isinstance(found, str) else chains,
        elimination_failure=found if isinstance(found, str) else "",
        eliminant_terms=eliminant_terms,
        pivots=tuple(_short_text(readable(pivot)) for pivot in elimination.pivots),
        kinks=len(derivation.kinks),
        characteristic_terms=tuple(characteristic.coefficients) if characteristic else (),
        notes=_suspect_calls(equations),
        r0_notes=derivation.infections.ambiguities if equations.autonomous else (),
        gamma_means=tuple(to_text(readable(mean)) for mean in derivation.gamma_means),
        stages=tuple(map(model.states.index, model.stages)),
        reads=tuple(map(tuple, dynamics.reads(read))),
        hoisted=len(dynamics.hoisted),
        switches=tuple(
            (type(node).__name__.lower(), _short_text(readable(node.args[0])))
            for node in dynamics.switches.values()
        ),
        hazards=tuple((kind, _short_text(readable(value))) for kind, value in dynamics.hazards),
        losses=tuple(
            (state, _short_text(written), not delayed.isdisjoint(value.free_symbols))
            for state, written, value in dynamics.losses
        ),
        jumps=len(model.expanded.jumps),
        has_constant_history=not any(past.has(t) for past in equations.history),
        history_switches=len(dynamics.history_switches),
        pinned=tuple(map(model.states.index, model.expanded.initial)),
    )


def _chain_layout(elimination: Elimination) -> tuple[tuple[Chain, ...], int]:
    """Return each link's place among the coefficients, and the number of coefficients."""
    chains, offset = [], 0
    for chain in elimination.chains:
        links = []
        for link in chain:
            links.append((link.state, len(link.coefficients) - 1, offset))
            offset += len(link.coefficients)
        chains.append(tuple(links))
    return tuple(chains), offset


def _short_text(expression: sp.Expr) -> str:
    text = to_text(expression)
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}..."


def _lag_slopes(equations: Equations) -> dict[str, dict[int, sp.Expr]]:
    """Return d lag / d parameter by slot, for each parameter that stands in a lag."""
    used = equations.used_symbols(equations.lags)
    return {
        value.name: {
            slot: lag.diff(value.symbol)
            for slot, lag in enumerate(equations.lags)
            if lag.has(value.symbol)
        }
        for value in equations.values
        if value.symbol in used
    }


def _pure_delays(derivation: Derivation, slopes: dict[str, dict[int, sp.Expr]]) -> tuple[str, ...]:
    equations = derivation.equations
    elsewhere = equations.used_symbols(
        [*equations.rhs, *(total.value for total in derivation.totals)]
    )
    return tuple(
        value.name
        for value in equations.values
        if value.name in slopes
        and value.symbol not in elsewhere
        and all(slope.is_Rational and slope > 0 for slope in slopes[value.name].values())
    )


def _suspect_calls(equations: Equations) -> tuple[str, ...]:
    """Remark on S(1 - S/K), which is a state at some time but may be meant as a product."""
    applied = {v for rate in equations.model.equations.values() for v in rate.atoms(AppliedUndef)}
    times = {to_text(v): (v.name, v.args[0]) for v in applied}
    return tuple(
        f"{text} is read as {name} at the time {to_text(time)}, which does not run with t. "
        f"If a product is meant, write {name}*({to_text(time)})."
        for text, (name, time) in sorted(times.items())
        if _looks_like_a_factor(time)
    )


def _looks_like_a_factor(time: sp.Expr) -> bool:
    """Whether an argument lacks t, and is a rate-like expression; log(y) - 1 is a real time."""
    states = {value: sp.Dummy() for value in time.atoms(AppliedUndef)}
    plain = time.xreplace(states)
    is_delayed = any(value.args != (t,) for value in states)
    return not plain.has(t) and bool(is_delayed or plain.is_rational_function(*states.values()))
