"""Reports: what they say, that users' text stays text, and that nothing runs off the page."""

import base64
import html
import io
import json
import os
import re
import shutil
import subprocess
import unicodedata
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pytest
from derivations import derived
from fontTools.ttLib import TTFont
from scipy.special import lambertw
from support import model_path, system

import hopfgen
from hopfgen.codegen import hassard
from hopfgen.generated import BUNDLED
from hopfgen.reporting import contents, pictures
from hopfgen.reporting.blocks import Mathematics, Part
from hopfgen.reporting.formats import writer_for
from hopfgen.reporting.mathml import Typesetter
from hopfgen.reporting.verdict import equilibrium_name, verdict

MARKUP = r"<script>alert(1)</script> \input{absent} 100% $5 & #1 _x^ {{ 7*7 }}"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")

needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="chromium is not installed")
needs_pdflatex = pytest.mark.skipif(
    not shutil.which("pdflatex"), reason="pdflatex is not installed"
)


@cache
def seis():
    return contents.gather(system("seis"), None, None, None)


def written(what, path):
    writer_for(path)(what, path)
    return path


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return written(seis(), tmp_path_factory.mktemp("page") / "seis.html").read_text("utf-8")


@pytest.fixture(scope="module")
def all_five():
    """The report on seis, followed by the derivations of the other four models."""
    parts = [Part(n, n, [Mathematics(derived(n))]) for n in BUNDLED if n != "seis"]
    return replace(seis(), parts=[*seis().parts, *parts])


@pytest.fixture
def marked_up(tmp_path):
    """A model with no Hopf point in range, and markup in its file name and description."""
    path = tmp_path / "a&b_#1.toml"
    path.write_text(f"description = '{MARKUP}'\n{model_path('hutchinson').read_text()}")
    return path


class Elements(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.found = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


def test_the_verdict_comes_first_and_the_rest_in_order(page):
    sections = [attributes["id"] for tag, attributes in Elements(page).found if tag == "section"]
    assert sections == [
        "verdict", "equilibria", "roots", "stability", "sides", "orbits", "parameters",
        "derivation", "verification",
    ]  # fmt: skip
    opening = page[page.index('id="verdict"') : page.index('id="equilibria"')]
    assert "loses stability as tau rises past 5.5139" in opening
    assert "subcritical" in opening
    assert "can turn negative" in opening
    assert seis().warnings == []


def test_each_note_has_a_paragraph_of_its_own(page):
    assert "Note:" in page[page.index('id="orbits"') : page.index('id="parameters"')]
    assert page.count("Note:") == page.count(">Note:")


def test_the_page_needs_nothing_from_outside(page):
    elements = Elements(page).found
    addresses = [a[key] for _, a in elements for key in ("src", "href") if key in a]
    addresses += re.findall(r"url\((.{5})", page)
    assert all(address.startswith(("data:", "#")) for address in addresses)
    assert sum(tag == "img" for tag, _ in elements) == 4
    assert {tag for tag, _ in elements}.isdisjoint({"script", "link", "code"})


def test_the_embedded_font_can_set_every_formula(page):
    font = TTFont(io.BytesIO(base64.b64decode(re.search(r"font/woff;base64,([^)]*)", page)[1])))
    formulas = "".join(re.findall(r"<math.*?</math>", page))
    letters = set(html.unescape(re.sub(r"<[^>]*>", "", formulas)))
    assert "MATH" in font
    visible = {letter for letter in letters if unicodedata.category(letter) not in ("Cf", "Mn")}
    assert {letter for letter in visible if ord(letter) not in font.getBestCmap()} == set()


def test_an_endemic_equilibrium_is_named_by_a_strain_that_is_present():
    points = np.array([[1.0, 2.0, 0.0], [3.0, 0.0, 4.0]])
    layout = SimpleNamespace(infected=(1, 2))
    analysis = SimpleNamespace(
        system=SimpleNamespace(states=("S", "I1", "I2"), compiled=SimpleNamespace(layout=layout)),
        equilibria=[SimpleNamespace(point=point, kind="endemic") for point in points],
    )
    assert equilibrium_name(analysis, points[1]) == "endemic equilibrium with I2 = 4"


def test_a_formula_is_cut_at_binary_operators_only():
    typeset = Typesetter()
    assert typeset(r"x = -a + \frac{b + c}{d}", display=True).count("<math") == 3
    assert "&lt;b&gt;" in typeset(r"\text{<b>}")
    assert typeset(r"\unknown{<b>}") == r"<code>\unknown{&lt;b&gt;}</code>"


def test_the_roots_drawn_are_the_rightmost_ones():
    at = system("hutchinson").with_parameters(tau=2)
    axes = pictures.roots_figure(at.analyze(), None).axes[-1]
    drawn = [
        complex(*xy) for line in axes.lines if line.get_marker() == "o" for xy in line.get_xydata()
    ]
    upper = sorted((root for root in drawn if root.imag > 0), key=lambda root: root.imag)
    assert len(upper) >= 4
    assert upper == pytest.approx([lambertw(-2, k) / 2 for k in range(len(upper))])


def test_the_growth_rate_drawn_is_that_of_the_closed_form():
    analysis = system("hutchinson").analyze("tau", (0.5, 3))
    tau, growth = pictures.stability_figure(analysis, analysis.scan).axes[-1].lines[1].get_data()
    assert growth == pytest.approx(lambertw(-np.array(tau)).real / tau, abs=1e-9)


def test_markup_stays_text_in_html(cli, marked_up, tmp_path):
    completed = cli("report", marked_up, "--range", 0, 1, "-o", tmp_path / "r.html", "--json")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert completed.json["files"] == [str(tmp_path / "r.html")]
    assert "No Hopf bifurcation" in " ".join(completed.json["verdict"])
    assert "script" not in {tag for tag, _ in Elements(page).found}
    assert MARKUP in html.unescape(page)
    assert 'id="simulation"' in page


@needs_pdflatex
def test_markup_stays_text_in_a_pdf(marked_up, tmp_path):
    # Obeying \input{absent} would stop pdflatex.
    result = hopfgen.report(marked_up, tmp_path / "r.pdf", range=(0, 1))
    assert result.files[0].read_bytes().startswith(b"%PDF")
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".pdf", ".toml"]


@needs_pdflatex
def test_no_formula_runs_off_the_paper(all_five, tmp_path):
    source = written(all_five, tmp_path / "odd name é.v2.tex")
    shutil.copy(source, tmp_path / "plain.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "plain.tex"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    assert re.findall(r"Overfull.*", (tmp_path / "plain.log").read_text(errors="replace")) == []


MEASURE = """<body><script>
const frame = document.body.appendChild(document.createElement("iframe"));
frame.srcdoc = PAGE;
frame.onload = async () => {
  const page = frame.contentDocument, found = {};
  await page.fonts.ready;
  for (const width of [360, 600, 1200]) {
    frame.width = width;
    const boxes = [page.documentElement, ...page.querySelectorAll(".formulas, p")];
    found[width] = boxes.filter(box => box.scrollWidth > box.clientWidth + 1)
      .map(box => box.textContent.trim().slice(0, 60));
  }
  found.fonts = [...page.fonts].map(font => font.status);
  document.body.textContent = "RESULT" + JSON.stringify(found) + "END";
};
</script>"""


@needs_chromium
def test_no_formula_runs_off_the_window(all_five, tmp_path):
    page = written(all_five, tmp_path / "all.html").read_text("utf-8")
    assert "<code>" not in page
    probe = tmp_path / "probe.html"
    probe.write_text(MEASURE.replace("PAGE", json.dumps(page).replace("</", "<\\/")))
    command = [
        CHROMIUM, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
        "--disable-background-networking", "--disable-component-update", "--disable-sync",
        f"--user-data-dir={tmp_path / 'profile'}", "--virtual-time-budget=5000", "--dump-dom",
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]  # fmt: skip
    done = subprocess.run([*command, probe.as_uri()], capture_output=True, check=True, timeout=300)
    found = json.loads(html.unescape(re.search(r"RESULT(\{.*)END", done.stdout.decode())[1]))
    assert found == {"360": [], "600": [], "1200": [], "fonts": ["loaded"]}


@pytest.mark.parametrize(
    ("name", "words"), [("state_dependent", "depends on time"), ("kermack", "not isolated")]
)
def test_a_model_without_equilibria_gets_the_parts_that_apply(name, words):
    gathered = contents.gather(system(name), None, None, 5)
    assert words in gathered.verdict[0]
    assert [picture.name for picture in gathered.pictures] == ["simulation"]


def test_a_failed_part_or_check_is_told_and_the_rest_written(cli, tmp_path, monkeypatch):
    def broken(*_, **__):
        raise hopfgen.ComputationError("the branch was lost.")

    monkeypatch.setattr(hopfgen.System, "orbits", broken)
    monkeypatch.setattr(hassard, "cubic_term", lambda third, w20, w11: -w20)
    completed = cli("report", model_path("hutchinson"), "-o", tmp_path / "r.tex")
    text = (tmp_path / "r.tex").read_text()
    assert completed.status == 1
    assert "Periodic orbits: left out, because the branch was lost." in completed.err
    assert text.index("Do not rely on this report") < text.index(r"\section{Equilibria}")
    assert all((tmp_path / name).exists() for name in re.findall(r"ratio\]\{(.*?)\}", text))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "r.docx"], "end it in .html, .tex or .pdf"),
        (["-o", "absent/r.html"], "cannot write"),
        (["-o", "r.html", "--until", "-1"], "until must be positive"),
        (["-o", "r.html", "--vary", "zeta"], "unknown parameter"),
        ([], "-o/--output"),
    ],
)
def test_bad_input_leaves_an_earlier_report_alone(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r.html").write_text("earlier")
    completed = cli("report", "seis", *arguments)
    assert (completed.status, message in completed.err) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_the_verdict_does_not_promise_safety_where_a_delay_undoes_r0():
    analysis = system("seir_incidence").with_parameters(beta=1e-6, tau=4).analyze()
    assert "below 1, yet the disease-free state is unstable" in verdict(analysis)[0]
