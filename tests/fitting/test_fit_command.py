from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest
from support import ROOT, model_path, system

import hopfgen
from hopfgen.loader import load_model

DAYS = range(0, 40, 2)
TRUTH = {"tau": 5.0, "beta": 0.45}


@pytest.fixture(scope="module")
def rows():
    run = system("seis").with_parameters(TRUTH).simulate(40, t_eval=DAYS)
    return [
        [day, f"{s:.5f}", f"{i:.5f}"] for day, s, i in zip(DAYS, run["S"], run["I"], strict=True)
    ]


@pytest.fixture
def fit(cli, tmp_path):
    def fit(header, rows, *options, delimiter=",", encoding="utf-8", unknowns="tau,beta"):
        lines = [header, *(delimiter.join(map(str, row)) for row in rows)]
        (tmp_path / "data.csv").write_text("\n".join(lines), encoding)
        return cli("fit", "seis", tmp_path / "data.csv", "--fit", unknowns, "--json", *options)

    return fit


def assert_recovered(completed):
    assert completed.status == 0, completed.err
    found = completed.json["parameters"]
    assert {name: found[name]["value"] for name in found} == pytest.approx(TRUTH, rel=1e-5)
    assert all(0 < estimate["stderr"] < 1e-3 for estimate in found.values())


def dated(rows, form, step=1):
    return [[f"{date(2024, 1, 20) + timedelta(step * day):{form}}", *rest] for day, *rest in rows]


def test_fit_save_plot_and_load_again(fit, rows, tmp_path):
    completed = fit("t,S,I", rows, "-o", tmp_path / "fitted.toml", "--plot", tmp_path / "fit.png")
    assert_recovered(completed)
    assert completed.json["warnings"] == []
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    saved = load_model(tmp_path / "fitted.toml")
    assert saved.equations == load_model("seis").equations
    assert saved.parameters["tau"] == completed.json["parameters"]["tau"]["value"]
    again = system("seis").with_parameters(saved.parameters)
    critical = completed.json["critical_delay"]["value"]
    assert again.hopf("tau", (0, 8))[0].value == pytest.approx(critical)


def test_gaps_disorder_replicates_and_other_columns(fit, rows):
    untidy = [
        [t, s if t % 4 else "", i if t % 6 else "NA", "ok"] for t, s, i in rows[::-1] + rows[:3]
    ]
    completed = fit("day,S (people),i,note", untidy)
    assert_recovered(completed)
    assert "'note'" in completed.json["warnings"][-1]


def test_mapped_names_and_a_time_column_elsewhere(fit, rows):
    moved = [[i, 1990 + t, "0"] for t, _, i in rows]
    options = "--map", "sick=I", "--map", "S=", "--time", "when", "--origin", "1990"
    assert_recovered(fit("sick,when,S", moved, *options))


def test_a_row_index_is_not_time(fit, rows):
    assert_recovered(fit(",t,S,I", [[index, *row] for index, row in enumerate(rows)]))


def test_a_european_export(fit, rows):
    local = [[day, *(x.replace(".", ",") for x in rest)] for day, *rest in dated(rows, "%d.%m.%Y")]
    header = "Fälle 2024\n\nDatum;S;Kranke (überall)"
    options = "--map", "Kranke (überall)=I"
    assert_recovered(fit(header, local, *options, delimiter=";", encoding="cp1252"))


def test_dates_in_weeks_from_an_origin(fit, rows):
    options = "--time-unit", "weeks", "--origin", "2024-01-20"
    completed = fit("date,S,I", dated(rows[2:], "%m/%d/%Y", step=7), *options)
    assert_recovered(completed)
    assert completed.json["time"] == "weeks since 2024-01-20"


def test_a_workbook(cli, rows, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["date", "S", "I"])
    for day, s, i in rows:
        book.active.append([date(2024, 1, 20) + timedelta(day), float(s), float(i)])
    book.save(tmp_path / "data.xlsx")
    assert_recovered(cli("fit", "seis", tmp_path / "data.xlsx", "--fit", "τ,β", "--json"))


@pytest.mark.parametrize(
    ("header", "options", "complaint"),
    [
        ("t,S,I", "--fit tua", "did you mean 'tau'"),
        ("t,S,I", "--fit I", "history.I"),
        ("t,S,I", "--loss huber", "choose from squared, log, poisson"),
        ("t,S,I", "--bounds tau=3", "expected P=LO:HI"),
        ("t,S,I", "--bounds tau=6:3", "must rise"),
        ("t,S,I", "--bounds gamma=0:1", "not among the names to fit"),
        ("t,S,I", "--starts 0", "whole number of 1 or more"),
        ("t,S,I", "--noise S=1", "'I' has none"),
        ("t,S,I", "--origin 3", "line 2: the time -3 lies before"),
        ("t,S,I", "--time-unit week", "holds numbers"),
        ("t,S,I", "--rtol -1", "rtol"),
        ("t,S,I", "--vary tua", "did you mean 'tau'"),
        ("t,S,I", "-o fitted.csv", "must end in .toml"),
        ("t,S,I", "-o no/such/fitted.toml", "cannot write"),
        ("t,a,b", "", "--map a=S"),
        ("t,a,b", "--map I=a", "did you mean --map a=I"),
        ("t,a,b", "--map a=X", "unknown state or definition 'X'"),
        ("E,S,I", "", "the first column must be time"),
    ],
)
def test_bad_requests(fit, rows, header, options, complaint):
    completed = fit(header, rows, *options.split())
    assert (completed.status, completed.out) == (2, "")
    assert complaint in completed.err


@pytest.mark.parametrize(
    ("header", "data", "options", "complaint"),
    [
        ("t,I", [[1, 5]], "", "2 unknowns need at least as many"),
        ("t,I", [[1, 5], ["", 6]], "", "line 3 has values but no time"),
        ("t,I", [[1, ""], [2, ""]], "", "hold no values"),
        ("t,I", [[1, 5], [2, 0]], "--loss log", "line 3, column 'I' is 0"),
        ("t,I", [[1, -5], [2, 1]], "--loss poisson", "line 2, column 'I' is -5"),
        ("t,I", [["01/02/2024", 5], ["01/03/2024", 1]], "", "--dates dmy"),
        ("date,I", [[45296, 5], [45297, 1]], "", "--origin 45296"),
    ],
)
def test_bad_data(fit, header, data, options, complaint):
    completed = fit(header, data, *options.split())
    assert completed.status == 2
    assert complaint in completed.err


def test_a_model_that_never_runs_exits_1(fit, rows):
    completed = fit("t,S,I", rows, "--max-steps", "2")
    assert completed.status == 1
    assert "the fit cannot start" in completed.err


def test_a_search_that_is_held_back_exits_1_and_saves_nothing(cli, tmp_path):
    # The faster oscillation of the data takes more steps than are allowed.
    times = np.linspace(0.5, 6, 12)
    truth = system("hutchinson").with_parameters(r=1.5).simulate(6, t_eval=times, rtol=1e-12)
    np.savetxt(tmp_path / "data.txt", np.transpose([times, truth["x"]]), header="t x")
    options = "--fit", "r", "--rtol", "1e-12", "--set", "r=0.3", "-o", tmp_path / "fitted.toml"
    steps = int(0.8 * truth.statistics.accepted)
    files = model_path("hutchinson"), tmp_path / "data.txt"
    completed = cli("fit", *files, *options, "--max-steps", steps, "--json")
    assert (completed.status, completed.json["converged"]) == (1, False)
    assert "stopped short of a minimum" in completed.json["warnings"][0]
    assert not (tmp_path / "fitted.toml").exists()


def test_an_initial_value_that_the_model_lacks_is_fitted_and_saved(tmp_path):
    times = np.linspace(0.2, 8, 20)
    run = system("hutchinson").simulate(8, t_eval=times, initial={"x": 0.6})
    fit = system("hutchinson").fit({"t": times, "x": run["x"]}, ["initial.x", "history.x"])
    assert [e.value for e in fit.parameters.values()] == pytest.approx([0.6, 1.2], rel=1e-6)
    fit.save(tmp_path / "fitted.toml")
    again = hopfgen.load(tmp_path / "fitted.toml").simulate(8, t_eval=times)
    np.testing.assert_allclose(again["x"], run["x"], rtol=1e-5)


def test_daily_counts_of_a_delayed_definition(cli, tmp_path):
    days = np.arange(0, 120)
    mean = system("reported_cases").with_parameters(tau=2.6, beta=0.7).simulate(120, t_eval=days)
    counts = np.random.default_rng(0).poisson(mean["cases"].clip(0))
    assert (counts == 0).sum() > 20
    np.savetxt(tmp_path / "cases.txt", np.transpose([days, counts]), header="day cases")
    options = "--fit", "tau,beta,share", "--loss", "poisson", "--json"
    result = cli("fit", model_path("reported_cases"), tmp_path / "cases.txt", *options).json
    tau = result["parameters"]["tau"]
    assert abs(tau["value"] - 2.6) < 3 * tau["stderr"] < 1
    assert result["converged"]
    assert result["critical_delay"] is None


def test_the_blowflies_oscillate(cli):
    files = [ROOT / "examples" / f"blowflies.{suffix}" for suffix in ("toml", "csv")]
    options = "--fit", "P,N0,delta,tau", "--map", "adults=N", "--loss", "log"
    completed = cli("fit", *files, *options)
    assert completed.status == 0
    assert "above it, on the unstable side" in " ".join(completed.out.split())
