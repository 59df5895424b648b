from functools import cache

import numpy as np
import pytest
from support import reference, system

import hopfgen
from hopfgen.generated import BUNDLED
from hopfgen.papers import digits, printed_delays, thresholds
from hopfgen.papers.catalogue import Case, read_paper
from hopfgen.papers.comparison import _throughout
from hopfgen.papers.conditions import guarantee
from hopfgen.papers.quantities import QUANTITIES, Setting

NORMAL_FORM = {"c1.real", "c1.imag", "mu2", "beta2"}
CROSSING = {"delay", "omega", "dlambda.real", "dlambda.imag"}
DIFFERING = {
    "seir_latent": {"sign", "R0", *NORMAL_FORM},
    "seir_logistic": {"sign", "delay", "omega", "critical", "side", "T2", *NORMAL_FORM}
    - {"c1.imag"},
    "seir_incidence": {"delays", "run"},
    "seis": {
        *("quadratic.0", "quadratic.1", "state.S", "state.E", "state.I"),
        *("T2", "criticality", "orbits", "period", "stability", *CROSSING, *NORMAL_FORM),
    },
    "siqr": {*(f"state.{name}" for name in "SIQR"), "T2", "period", *CROSSING, *NORMAL_FORM},
}


@cache
def findings(paper):
    return hopfgen.reproduce(paper).papers[0]


@pytest.mark.parametrize(
    ("printed", "computed", "expected"),
    [
        ("3.1", 3.1004, True),
        ("25.86", 25.8558, True),
        ("2.12", 2.127, True),
        ("2.12", 2.1301, False),
        ("2.12", 2.1149, False),
        ("30.2160", 30.2162, False),
        ("30.216", 30.2162, True),
        ("1.9243e5", 192433.7, True),
        ("-1.08e-7", -1.0833e-7, True),
        ("-1.08e-7", 1.0833e-7, False),
        ("0.00037", 0.00374, False),
        ("1.0", float("nan"), False),
        ("1e-30", 1e30, False),
    ],
)
def test_agreement_goes_by_the_printed_digits(printed, computed, expected):
    assert digits.agrees(printed, computed) is expected


@pytest.mark.parametrize("paper", BUNDLED)
def test_exactly_the_known_differences_are_found(paper):
    assert {claim.quantity for claim in findings(paper).differing} == DIFFERING[paper]


@pytest.mark.parametrize("paper", BUNDLED)
def test_data_file_is_consistent(paper):
    data = read_paper(paper)
    assert data.set.items() <= system(paper).parameters.items()
    for case in data.cases:
        assert case.causes.keys() <= case.printed.keys() <= QUANTITIES.keys()
    assert {claim.cause for claim in findings(paper).claims} - {None} == set(data.causes.values())


@pytest.mark.parametrize("paper", BUNDLED)
def test_computed_delays_and_frequencies_are_the_reference_ones(paper):
    rows = [row for row in reference("hopf") if row["model"] == paper]
    known = [point for row in rows for point in row["hopf"]]
    for quantity, key in (("delay", "value"), ("omega", "omega")):
        for claim in findings(paper).claims:
            if claim.quantity == quantity:
                assert min(abs(point[key] / claim.computed - 1) for point in known) < 1e-9


@pytest.mark.parametrize("paper", ["seir_latent", "seir_logistic", "seir_incidence"])
def test_the_papers_R0_is_the_next_generation_one(paper):
    assert thresholds(paper, system(paper).parameters)["R0"] == pytest.approx(system(paper).r0())


def test_siqr_threshold_marks_the_fold():
    model = system("siqr")
    fold = model.parameters["beta"] / thresholds("siqr", model.parameters)["R0"]
    counts = [len(model.with_parameters(beta=fold * f).equilibria()) for f in (0.999, 1.001)]
    assert (counts, model.r0()) == ([1, 3], 0)


def test_thresholds_take_arrays():
    values = system("seir_latent").parameters | {"gamma": np.array([1.4, 2.0])}
    assert thresholds("seir_latent", values)["beta_hopf"][0] == pytest.approx(6.9856, abs=5e-5)


@pytest.mark.parametrize(("paper", "beta"), [("seir_latent", 6), ("seir_logistic", 7.05)])
def test_between_their_conditions_the_theorems_promise_nothing(paper, beta):
    model = system(paper).with_parameters(beta=beta)
    if paper == "seir_logistic":
        model = model.with_parameters(r=0.1)  # breaks (41)
    assert guarantee(paper, model.parameters, model.equilibria()[-1].state) == "nothing"


def test_a_false_claim_about_an_interval_is_caught():
    case = Case("", {"delays": "stable for every delay"}, throughout=("beta", 6, 8))
    reading = _throughout("delays", Setting(read_paper("seir_latent"), case))
    assert reading.value == "stable up to a Hopf point"
    assert 6.96 < float(reading.detail.split("=")[1]) < 7.1


def test_printed_delays_come_with_their_settings():
    assert printed_delays("siqr") == [
        {"tau1": 0.572, "tau2": 0},
        {"tau1": 0, "tau2": 1.1461},
        {"tau1": 0.4085, "tau2": 0.4085},
        {"tau1": 0.3727, "tau2": 0.45},
    ]


def test_table_shows_printed_computed_and_verdict(cli):
    completed = cli("reproduce", "seis")
    rows = [line.split() for line in completed.out.splitlines()]
    assert completed.status == 0
    assert ["critical", "delay", "5.1686", "5.51391", "DIFFERS"] in rows
    assert ["endemic", "states", "1", "1", "agrees"] in rows


def test_json_lists_claims_and_figures(cli, tmp_path):
    data = cli("reproduce", "seir_incidence", "--json", "--figures", tmp_path / "new").json
    (paper,) = data["papers"]
    assert data["differ"] == sum(not claim["agrees"] for claim in paper["claims"]) == 2
    assert sorted(data["figures"]) == sorted(map(str, (tmp_path / "new").glob("*.png")))
    assert len(data["figures"]) == 3


def test_bad_input_is_named_and_leaves_nothing_behind(cli, tmp_path):
    completed = cli("reproduce", "sies", "--figures", tmp_path / "new")
    assert (completed.status, "did you mean 'seis'" in completed.err) == (2, True)
    assert not (tmp_path / "new").exists()
    (tmp_path / "file").touch()
    completed = cli("reproduce", "seis", "--figures", tmp_path / "file")
    assert (completed.status, "cannot make the folder" in completed.err) == (2, True)
