"""Continuation against reference values, and against the algebraic method where both apply."""

import numpy as np
import pytest
from support import as_complex, model_path, reference, system

from hopfgen.continuation import scan_by_continuation
from hopfgen.stability.variation import Variation

pytestmark = pytest.mark.filterwarnings("ignore:The search for equilibria is not exhaustive")


@pytest.mark.parametrize("row", reference("hopf"), ids=lambda row: f"{row['model']}-{row['vary']}")
def test_every_reference_point_is_found_and_no_other(row):
    model = system(row["model"]).with_parameters(row["set"])
    scan = scan_by_continuation(Variation.of(model, row["vary"]), tuple(row["range"]))
    # The reference follows one branch, and a model may have others.
    first = list(row["hopf"][0]["equilibrium"].values())
    points = [p for p in scan.hopf if np.allclose(p.point, first, rtol=0.6, atol=0)]
    assert len(points) == len(row["hopf"])
    for point, expected in zip(points, row["hopf"], strict=True):
        assert point.value == pytest.approx(expected["value"], rel=1e-9, abs=0)
        assert point.omega == pytest.approx(expected["omega"], rel=1e-9, abs=0)
        assert point.equilibrium == pytest.approx(expected["equilibrium"], rel=1e-9)
        assert point.dlambda == pytest.approx(as_complex(expected["dlambda"]), rel=1e-8, abs=0)
        assert point.unstable_after == expected["unstable_after"]
        assert point.criticality == expected["criticality"]
        for name in ("l1", "mu2", "T2") if "l1" in expected else ():
            assert getattr(point, name) == pytest.approx(expected[name], rel=1e-7, abs=0)
    assert [warning for warning in scan.warnings if "not exhaustive" not in warning] == []


@pytest.mark.parametrize(
    ("name", "high"), [("seir_latent", 60), ("seir_incidence", 10), ("closed_sirs", 40)]
)
def test_it_agrees_with_the_algebraic_method_on_unstable_branches_too(name, high):
    found = scan_by_continuation(Variation.of(system(name), "tau"), (0, high)).hopf
    expected = system(name).hopf("tau", (0, high))
    np.testing.assert_allclose(
        [(p.value, p.omega, p.unstable_before, p.unstable_after) for p in found],
        [(p.value, p.omega, p.unstable_before, p.unstable_after) for p in expected],
        rtol=1e-9,
    )


def test_each_hopf_point_of_the_extinct_state_solves_its_closed_form():
    # N' = b N(t - tau) - N with b = 60 exp(-tau/5): the phase below must be a multiple of 2 pi.
    def turns(tau):
        omega = np.sqrt(np.maximum((60 * np.exp(-0.2 * tau)) ** 2 - 1, 0))
        return (omega * tau + np.arctan(omega)) / (2 * np.pi)

    found = [p.value for p in system("survival").hopf("tau", (0, 18)) if not p.point.any()]
    assert len(found) == np.abs(np.diff(np.floor(turns(np.linspace(0, 18, 100_000))))).sum() == 31
    np.testing.assert_allclose(turns(np.array(found)), np.round(turns(np.array(found))), rtol=1e-10)


def test_the_command_line_reports_the_threshold_of_the_survival_factor(cli):
    result = cli("analyze", model_path("survival"), "--range", 0, 25, "--json").json
    (event,) = result["events"]
    assert (event["kind"], event["detail"]) == ("transcritical", "forward")
    assert event["value"] == pytest.approx(5 * np.log(60), rel=1e-10)
    assert result["crossing_method"] == "continuation"
