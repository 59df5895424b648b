"""Every example in the manual runs.

The blocks of a page run in order, in one namespace and one scratch folder that holds a copy of
examples/. A block that starts with `# file: NAME` is saved under that name. In `sh` blocks, each
line that starts with `hopfgen` must exit with 0, or with N if it ends in `# exits N`. An
`output` block must be part of what the last command printed.
"""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    namespace, completed = {}, None
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S):
        if saved := re.match(r"# file: (\S+)", code):
            Path(saved[1]).write_text(code)
        elif language == "python":
            Path("example.py").write_text(code)
            namespace = runpy.run_path("example.py", namespace)
        elif language == "output":
            assert code in completed.out
        elif language == "sh":
            for line in re.findall(r"^hopfgen .*", code.replace("\\\n", " "), re.M):
                completed = cli(*shlex.split(line, comments=True)[1:])
                expected = re.search(r"# exits (\d)", line)
                assert completed.status == (int(expected[1]) if expected else 0), completed.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
