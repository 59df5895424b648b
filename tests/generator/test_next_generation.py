"""R0 from the symbolic split, against the formulas of the textbooks."""

import pytest
import sympy as sp

from hopfgen import Model
from hopfgen.codegen.equations import Equations
from hopfgen.codegen.next_generation import split_infections

VALUES = {"b": 3, "c": 5, "g": 2, "m": 0.5, "p": 0.25, "K": 7, "tau": 1}
CASES = {
    "susceptibles eliminated": ({"I": "b*(K - I)*I - g*I"}, "b*K/g"),
    "written as a product": ({"S": "m - b*S*I", "I": "I*(b*S - g - m)"}, "b/(g + m)"),
    "vector and host": (
        {"H": "b*(K - H)*V - g*H", "V": "c*(1 - V)*H - m*V"},
        "sqrt(b*K*c/(g*m))",
    ),
    "fixed latency": (
        {
            "S": "m - b*S*I",
            "E": "b*S*I - exp(-m*tau)*b*S(t - tau)*I(t - tau) - m*E",
            "I": "exp(-m*tau)*b*S(t - tau)*I(t - tau) - g*I",
        },
        "b*exp(-m*tau)/g",
    ),
    "branching progression": (
        {"S": "-S", "E": "b*S*(I + A) - c*E", "I": "p*c*E - g*I", "A": "(1 - p)*c*E - m*A"},
        "b*(p/g + (1 - p)/m)",
    ),
    "crowding is no infection": ({"S": "-S", "I": "b*S*I - (m + p*(S + I))*I"}, "b/(m + p)"),
    "distributed infectivity": ({"S": "-S", "I": "b*S*gamma_delay(I, tau, 3) - g*I"}, "b/g"),
    "distributed latency": ({"S": "-S", "I": "p*gamma_delay(b*S*I, tau, 2) - g*I"}, "p*b/g"),
    "saturating treatment": (
        {"S": "-S", "I": "b*S*I - m*I - g*I/(1 + I)", "T": "g*I/(1 + I) - c*T"},
        "b/(m + g)",
    ),
}


def split(equations, **options):
    infected = [state for state in equations if state not in "SR"]
    model = Model(equations, VALUES, dict.fromkeys(equations, 1), infected=infected, **options)
    return Equations(model), split_infections(Equations(model))


def r0(equations, flows):
    infected = [equations.x[0][index] for index in equations.infected]
    point = {x: int(x not in infected) for x in equations.x[0]}
    point |= {value.symbol: value.default for value in equations.values}
    new, out = (
        sp.Matrix(part).jacobian(infected).subs(point)
        for part in (flows.new_infections, flows.transitions)
    )
    return max(abs(complex(value)) for value in (new * out.inv()).eigenvals())


def number(formula):
    return float(sp.sympify(formula, locals=VALUES))


@pytest.mark.parametrize("case", CASES)
def test_r0(case):
    equations, flows = split(CASES[case][0])
    assert r0(equations, flows) == pytest.approx(number(CASES[case][1]))
    assert flows.ambiguities == ()


def test_a_state_that_relapses_joins_the_infected():
    rates = {"S": "m - b*S*I + p*R", "I": "b*S*I - (g + m)*I + c*R", "R": "g*I - (c + p)*R"}
    equations, flows = split(rates)
    assert r0(equations, flows) == pytest.approx(number("b/(g + m - g*c/(c + p))"))
    assert flows.ambiguities[0].startswith("R is counted among the infected")
    assert split(rates | {"I": "b*S*I/(S + I + R) - g*I"})[0].infected == [1]


def test_vertical_transmission_is_a_new_infection():
    rates = {"S": "m - p*m*I - b*S*I", "E": "b*S*I + p*m*I - c*E", "I": "c*E - (g + m)*I"}
    equations, flows = split(rates)
    assert r0(equations, flows) == pytest.approx(number("(b + p*m)/(g + m)"))
    assert "counted as new infections" in flows.ambiguities[0]


def test_shedding_is_flagged_and_the_user_can_decide():
    cholera = {"S": "-S", "I": "b*S*W - g*I", "W": "c*I - m*W"}
    equations, flows = split(cholera)
    assert r0(equations, flows) == pytest.approx(number("b*c/(g*m)"))
    assert "c*I in the equation of W was counted as a transition" in flows.ambiguities[0]

    equations, flows = split(cholera, new_infections={"I": "b*S*W", "W": "c*I"})
    assert r0(equations, flows) == pytest.approx(number("sqrt(b*c/(g*m))"))
    assert flows.ambiguities == ()
