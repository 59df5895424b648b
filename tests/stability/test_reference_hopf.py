import numpy as np
import pytest
from support import as_complex, model_path, reference, system

import hopfgen
from hopfgen.generated import BUNDLED

pytestmark = pytest.mark.filterwarnings("ignore:The search for equilibria is not exhaustive")
ROWS = reference("hopf")


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['model']}-{row['vary']}-{row['set']}")
def test_every_reference_point_is_found_and_no_other(row):
    expected = row["hopf"]
    model = system(row["model"]).with_parameters(row["set"])
    points = model.hopf(row["vary"], row["range"])
    # The reference follows one equilibrium, and a model may have others.
    followed = pytest.approx(expected[0]["equilibrium"], rel=0.9)
    points = [point for point in points if point.equilibrium == followed]
    assert len(points) == len(expected)
    for point, values in zip(points, expected, strict=True):
        assert point.value == pytest.approx(values["value"], rel=1e-9, abs=0)
        assert point.omega == pytest.approx(values["omega"], rel=1e-9, abs=0)
        assert point.equilibrium == pytest.approx(values["equilibrium"], rel=1e-9)
        assert point.criticality == values["criticality"]
        assert point.unstable_after == values["unstable_after"]
        assert point.dlambda == pytest.approx(as_complex(values["dlambda"]), rel=1e-8, abs=0)
        if values["criticality"] != "degenerate":
            assert_same_normal_form(point, values)


def assert_same_normal_form(point, values):
    np.testing.assert_allclose(point.q, [as_complex(entry) for entry in values["q"]], rtol=1e-8)
    floor = 1e-12 * abs(as_complex(values["g20"]))
    for name in ("g20", "g11", "g02", "g21", "c1"):
        assert getattr(point, name) == pytest.approx(as_complex(values[name]), rel=1e-7, abs=floor)
    for name in ("l1", "mu2", "beta2", "T2"):
        assert getattr(point, name) == pytest.approx(values[name], rel=1e-7, abs=0)


@pytest.mark.parametrize("rate", [0.01, 1.0, 37.0])
def test_hutchinson_has_its_closed_form(rate):
    (point,) = system("hutchinson").with_parameters(r=rate).hopf("tau", (0, 3 / rate))
    assert point.value == pytest.approx(np.pi / (2 * rate), rel=1e-13)
    assert point.omega == pytest.approx(rate, rel=1e-13)
    assert point.mu2 * rate == pytest.approx((3 * np.pi - 2) / 10, rel=1e-12)
    assert pytest.approx(3 / 5, rel=1e-12) == point.T2
    assert point.amplitude["x"] == pytest.approx(np.sqrt(40 * rate / (3 * np.pi - 2)), rel=1e-12)
    assert (point.side, point.orbits_stable) == ("above", True)


def test_time_scaled_coefficients_are_tau_times_the_others():
    (point,) = [p for p in system("seir_latent").hopf("tau", (0, 60)) if not p.unstable_before]
    assert point.time_scaled["c1"].real == pytest.approx(4.831e-14, rel=1e-3, abs=0)


def test_a_mode_without_the_first_state_starts_at_its_first_non_zero_entry():
    points = system("siqr").with_parameters(tau1=0).hopf("tau2", (3.7, 3.8))
    assert len(points) == 3  # Q oscillates alone, in the same way at each equilibrium
    for point in points:
        assert point.q[:3].tolist() == [0, 0, 1]
        assert point.criticality == "degenerate"
        assert point.side is None


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_models_equal_their_text_form(name):
    from hopfgen.loader import load_model

    bundled, text = load_model(name), load_model(model_path(name))
    assert (bundled.parameters, bundled.infected) == (text.parameters, text.infected)
    assert bundled.expanded.history == text.expanded.history
    assert bundled.equations == text.equations
    assert hopfgen.load(name).parameters == text.parameters
