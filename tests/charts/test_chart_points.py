"""Codimension-two points, against reference values and closed forms."""

import math

import numpy as np
import pytest
from scipy.optimize import fsolve
from support import reference, system

import hopfgen

DUFFING, SIQR = reference("charts")


def chart(name, x, y, **values):
    found = system(name).with_parameters(values).chart(x, y)
    assert found.warnings == []
    return found


def only_point(found, kind):
    assert [point.kind for point in found.points] == [kind]
    return found.points[0]


def test_the_reference_points_of_the_duffing_oscillator():
    found = chart("duffing", DUFFING["x"], DUFFING["y"])
    for expected in DUFFING["points"]:
        (point,) = [p for p in found.points if p.at == pytest.approx(expected["at"], rel=1e-9)]
        assert point.kind == expected["kind"]
        assert point.l2 == (pytest.approx(expected["l2"], rel=1e-9) if "l2" in expected else None)


@pytest.mark.parametrize("expected", SIQR["on_curve"])
def test_the_reference_points_on_the_hopf_curve_of_siqr(expected):
    # A curve ends exactly on the edge of its rectangle.
    found = chart("siqr", SIQR["x"], ("tau2", expected["tau2"], 1.5))
    (curve,) = found.curves
    end = np.argmin(curve.at["tau2"])
    computed = {name: row[end] for name, row in curve.at.items()}
    computed |= {"omega": curve.omega[end], "l1": curve.l1[end]}
    assert computed == pytest.approx(expected, rel=1e-8, abs=0)
    assert found.points == SIQR["points"]


def test_a_bautin_point_of_a_lienard_oscillator():
    # Averaging x'' + x = (d0 + d2 x**2 - x**4) x' gives r' = d0 r/2 + d2 r**3/8 - r**5/16,
    # and r = sqrt(2) |z| for |q| = 1.
    found = chart("unfoldings", ("d0", -1, 0.7), ("d2", -0.6, 1), d4=-1)
    point = only_point(found, "bautin")
    assert point.at == pytest.approx({"d0": 0, "d2": 0}, abs=1e-12)
    assert point.l2 == pytest.approx(-1 / 4, rel=1e-12)
    (curve,) = found.curves
    for stretch in curve.stretches:
        side = curve.at["d2"][stretch.first : stretch.last + 1].mean()
        assert stretch.criticality == ("subcritical" if side > 0 else "supercritical")


def delay_of_orbit(model, hopf, amplitude, phases=21):
    """Return the delay at which an orbit has this first harmonic, by Fourier collocation."""
    harmonics, size = np.fft.fftfreq(phases, 1 / phases)[:, None], len(hopf.point)
    unit = hopf.q / np.linalg.norm(hopf.q)

    def residual(unknowns):
        shape, (omega, tau) = unknowns[:-2].reshape(phases, size), unknowns[-2:]
        spectrum = np.fft.fft(shape, axis=0)
        past = np.fft.ifft(spectrum * np.exp(-1j * harmonics * omega * tau), axis=0).real
        slots = hopf.point + amplitude * np.stack([shape, past], axis=1)
        rates = model.compiled.kernels.rhs(0.0, slots, model.values) / amplitude
        rates -= np.fft.ifft(1j * harmonics * omega * spectrum, axis=0).real
        if model.compiled.layout.conserved_rows:
            rates[:, -1] = shape.sum(axis=1)
        first = np.vdot(unit, spectrum[1]) / phases - 1
        return np.append(rates, [first.real, first.imag])

    guess = 2 * (np.exp(2j * np.pi * np.arange(phases) / phases)[:, None] * unit).real
    return fsolve(
        residual, np.append(guess, [hopf.omega, hopf.value]), full_output=True, xtol=1e-14
    )[0][-1]


@pytest.mark.parametrize(
    ("name", "x", "y", "amplitude"),
    [
        ("closed_sirs", ("xi", 0.1, 0.2), ("tau", 8, 10), 4.0),
        ("seis", ("beta", 0.0015, 0.002), ("tau", 3, 3.15), 0.01),
    ],
)
def test_l2_predicts_the_orbits_at_a_bautin_point_with_quadratic_terms(name, x, y, amplitude):
    point = only_point(chart(name, x, y), "bautin")
    model = system(name).with_parameters(point.at)
    (hopf,) = [
        p for p in model.hopf("tau", y[1:]) if p.equilibrium == pytest.approx(point.equilibrium)
    ]
    small, large = (
        (delay_of_orbit(model, hopf, size) - hopf.value) / size**4
        for size in (amplitude, 2 * amplitude)
    )
    bend = (4 * small - large) / 3  # Richardson's extrapolation to zero amplitude
    assert point.l2 == pytest.approx(-bend * hopf.dlambda.real / hopf.omega, rel=1e-3, abs=0)


def test_double_hopf_points_of_a_delayed_oscillator():
    found = chart("switches", ("k", 0, 0.5), ("tau", 0, 20))

    def crossing(k, sign, turn):
        """Solve 1 - omega**2 + 0.1 i omega + k exp(-i omega tau) = 0 for omega and tau."""
        omega = math.sqrt(0.995 + sign * math.sqrt(0.995**2 - 1 + k * k))
        phase = math.atan2(0.1 * omega, omega**2 - 1)
        return omega, (phase + 2 * math.pi * turn) / omega

    points = [point for point in found.points if point.kind == "double_hopf"]
    assert len(points) == 2
    for point, turn in zip(points, (2, 1), strict=True):
        slow, fast = crossing(point.at["k"], -1, turn), crossing(point.at["k"], 1, turn + 1)
        assert (slow[1], fast[1]) == pytest.approx((point.at["tau"],) * 2, rel=1e-10)
        assert point.frequencies == pytest.approx((slow[0], fast[0]), rel=1e-10)


def test_a_zero_hopf_point_on_a_fold():
    found = chart("unfoldings", ("c0", -1, 0.8), ("k0", 1, 2), c1=0, c2=-1, k1=0.3)
    point = only_point(found, "zero_hopf")
    assert point.at == pytest.approx({"c0": 0, "k0": math.pi / 2}, abs=1e-11)
    assert point.frequencies == pytest.approx([math.pi / 2], rel=1e-11)


def test_hopf_curves_that_meet_at_r0_equal_to_one_make_a_zero_hopf_point():
    found = chart("seis", ("beta", 0.001, 0.0013), ("tau", 2, 4))
    point = only_point(found, "zero_hopf")
    assert system("seis").with_parameters(point.at).r0() == pytest.approx(1, rel=1e-11)


def test_the_bogdanov_takens_normal_form():
    found = chart("unfoldings", ("c0", -1, 0.8), ("c1", -0.9, 1), c2=1, d0=0, d1=-1)
    assert only_point(found, "bogdanov_takens").at == pytest.approx({"c0": 0, "c1": 0}, abs=1e-11)
    curves = {curve.kind: curve for curve in found.curves}
    np.testing.assert_allclose(
        4 * curves["fold"].at["c0"], curves["fold"].at["c1"] ** 2, atol=1e-11
    )
    np.testing.assert_allclose(curves["hopf"].omega ** 2, -curves["hopf"].at["c1"], atol=1e-11)
    assert curves["hopf"].omega.min() == 0


def test_a_bogdanov_takens_point_made_by_a_delay_in_a_closed_population():
    found = chart("treated_sis", ("beta", 0.001, 0.0025), ("tau", 0.5, 1.5))
    point = only_point(found, "bogdanov_takens")  # the slope of l - a + exp(-l tau) is 1 - tau
    assert point.at["tau"] == pytest.approx(1, rel=1e-11)


@pytest.mark.parametrize("shift", [0, 300])
def test_the_cusp_normal_form(shift):
    found = chart("unfoldings", ("c0", -1, 0.8), ("c1", -0.7, 1), c3=-1, shift=shift)
    point = only_point(found, "cusp")
    assert point.at == pytest.approx({"c0": 0, "c1": 0}, abs=1e-11)
    assert point.equilibrium["x"] == pytest.approx(shift, abs=1e-7)
    (fold,) = found.curves
    np.testing.assert_allclose(27 * fold.at["c0"] ** 2, 4 * fold.at["c1"] ** 3, atol=1e-10)
    bistable = sum(patch.area for patch in found.stable_region if patch.stable_equilibria == 2)
    assert bistable == pytest.approx(8 / 5 / math.sqrt(27), rel=2e-3)


def test_a_zero_that_symmetry_doubles_has_one_curve_and_one_zero_hopf_point(tmp_path):
    # At the origin, three equal neurons have one mode with gain 2 a and two with gain -a.
    (tmp_path / "triad.toml").write_text("""
        parameters = { a = -1.5, tau = 1 }
        history = { x = 0.1, y = 0, z = 0 }
        [equations]
        x = "-x + a*(tanh(y(t - tau)) + tanh(z(t - tau)))"
        y = "-y + a*(tanh(z(t - tau)) + tanh(x(t - tau)))"
        z = "-z + a*(tanh(x(t - tau)) + tanh(y(t - tau)))"
    """)
    found = hopfgen.load(tmp_path / "triad.toml").chart(("a", -1.4, 0), ("tau", 0.5, 1.6), lines=3)
    (pitchfork,) = [curve for curve in found.curves if curve.kind != "hopf"]
    assert pitchfork.at["a"] == pytest.approx(-1, rel=1e-12)
    assert np.ptp(pitchfork.at["tau"]) == pytest.approx(1.1)
    point = only_point(found, "zero_hopf")
    assert point.at == pytest.approx({"a": -1, "tau": 2 * math.pi / 3**1.5}, rel=1e-10)
    assert len(found.stable_region) < 30
