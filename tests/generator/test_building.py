"""The cache and the builder, in separate processes where that is the point."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from types import ModuleType

import pytest
from support import model_path, system

import hopfgen
from hopfgen import cache
from hopfgen.codegen import bundle

HEAVY = "{'sympy', 'jinja2', 'Cython'} & set(sys.modules)"


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HOPFGEN_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("HOPFGEN_CFLAGS", "-O0")
    return tmp_path / "cache"


def start(*arguments):
    command = [sys.executable, "-m", "hopfgen", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True)


def critical_delay(process):
    out, _ = process.communicate(timeout=300)
    assert process.returncode == 0
    return json.loads(out)["hopf"][0]["value"]


def python(code, **options):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def test_checked_in_modules_are_fresh():
    diffs = bundle.refresh(write=False)
    assert not diffs, "run `make generate`\n" + "".join(diffs.values())


def test_a_stale_module_is_shown_as_a_diff_and_rewritten(tmp_path):
    for path in bundle.FOLDER.glob("*.pyx"):
        shutil.copy(path, tmp_path)
    fresh = (tmp_path / "seis.pyx").read_text()
    (tmp_path / "seis.pyx").write_text(fresh.replace(" f[0] =", " f[0] = 1 +", 1))
    diffs = bundle.refresh(tmp_path, write=True)
    assert list(diffs) == ["seis.pyx"]
    assert "-    f[0] = 1 +" in diffs["seis.pyx"]
    assert (tmp_path / "seis.pyx").read_text() == fresh


def test_generation_does_not_depend_on_hash_order(monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "7")
    checker = start("generate", "--check")
    assert (checker.communicate()[0], checker.returncode) == (
        "The generated modules are up to date.\n",
        0,
    )


def test_a_killed_build_and_a_race_leave_one_sound_module(empty_cache):
    arguments = ("analyze", model_path("hutchinson"), "--json")
    doomed = start(*arguments)
    while not list(empty_cache.glob("modules/*.building-*/build.log")):
        assert doomed.poll() is None
        time.sleep(0.01)
    os.killpg(doomed.pid, signal.SIGKILL)
    doomed.communicate()

    racers = [start(*arguments), start(*arguments)]
    assert [critical_delay(racer) for racer in racers] == pytest.approx([1.5707963267949] * 2)
    (folder,) = [path for path in (empty_cache / "modules").iterdir() if path.is_dir()]

    (binary,) = folder.glob("*.so")
    binary.write_bytes(binary.read_bytes()[:1000])
    for record in empty_cache.glob("models/*"):
        record.write_text("{")
    assert critical_delay(start(*arguments)) == pytest.approx(1.5707963267949)


def test_new_values_in_a_file_reuse_the_module(tmp_path):
    text = model_path("hutchinson").read_text()
    (tmp_path / "faster.toml").write_text(text.replace("r = 1", "r = 2").replace("1.2", "0.5"))
    faster = hopfgen.load(tmp_path / "faster.toml")
    assert faster.compiled.module is system("hutchinson").compiled.module
    assert faster.values.tolist() == [2, 1, 0.5]


def test_the_key_covers_flags_and_compiler(monkeypatch):
    paths = {cache.module_path("source"), cache.module_path("other source")}
    for variable, value in (("HOPFGEN_CFLAGS", "-O1"), ("CFLAGS", "-DX"), ("CC", "other-cc")):
        monkeypatch.setenv(variable, value)
        paths.add(cache.module_path("source"))
    assert len(paths) == 5


def test_a_built_model_needs_no_generator():
    system("hutchinson")
    code = f"""
import sys
from hopfgen.cli import main
for model in ("seis", {str(model_path("hutchinson"))!r}):
    assert main(["analyze", model]) == main(["simulate", model, "--until", "5"]) == 0
print({HEAVY})"""
    assert python(code).endswith("set()\n")


def test_a_missing_compiler_is_named_and_bundled_models_need_none(empty_cache, monkeypatch, cli):
    monkeypatch.setenv("CC", "no-such-compiler")
    completed = cli("analyze", model_path("hutchinson"))
    assert completed.status == 2
    assert "C compiler 'no-such-compiler' was not found" in completed.err
    assert "install" in completed.err
    assert cli("analyze", "seis").status == 0


def test_a_cached_model_needs_no_compiler(monkeypatch):
    built = system("hutchinson")
    monkeypatch.setenv("CC", "no-such-compiler")
    assert hopfgen.load(model_path("hutchinson")) == built


def test_a_failed_build_keeps_its_source_and_log(empty_cache, monkeypatch):
    monkeypatch.setenv("HOPFGEN_CFLAGS", "--no-such-flag")
    with pytest.raises(hopfgen.BuildError, match="did not compile") as caught:
        hopfgen.load(model_path("hutchinson"))
    (kept,) = empty_cache.glob("modules/*.failed")
    assert str(kept) in str(caught.value)
    assert "no-such-flag" in (kept / "build.log").read_text()
    assert list(kept.glob("*.pyx"))


def test_a_shipped_module_imports_alone_and_loads(empty_cache, tmp_path, cli):
    out = tmp_path / "out"
    completed = cli("build", model_path("hutchinson"), "--set", "r=2", "--out", out, "--json")
    assert completed.json["module"] == "hutchinson"
    code = f"""
import sys, hutchinson, hopfgen
print(hutchinson.rhs([3.0], [[0.5]])[0], hutchinson.parameters["r"])
print(round(hopfgen.load(hutchinson).hopf()[0].value, 4), {HEAVY})"""
    assert python(code, cwd=out).split() == ["3.0", "2.0", "0.7854", "set()"]
    assert hopfgen.load(completed.json["path"]).parameters["r"] == 2


def test_a_module_of_another_interface_names_the_remedy():
    module = ModuleType("old")
    module.ABI, module.KERNELS = 0, {}
    with pytest.raises(hopfgen.BuildError, match=r"interface 0.*hopfgen build"):
        hopfgen.load(module)


@pytest.mark.parametrize("name", ["seis", "hutchinson"])
def test_a_system_is_immutable_and_picklable(name):
    original = system(name)
    changed = original.with_parameters(tau=0.25)
    assert (changed.parameters["tau"], changed != original) == (0.25, True)
    with pytest.raises(AttributeError):
        changed.values = original.values
    with pytest.raises(ValueError, match="read-only"):
        changed.values[0] = 0
    code = "import pickle; print(pickle.loads(bytes.fromhex(input())).parameters['tau'])"
    assert python(code, input=pickle.dumps(changed).hex()) == "0.25\n"
    assert pickle.loads(pickle.dumps(changed)) == changed
    assert changed.model.parameters["tau"] == 0.25
