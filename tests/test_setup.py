"""What the project declares, and what run.py does when an installation goes well or badly."""

import io
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
import yaml

import run
from tests.test_project import ROOT, imported_by

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
NAME = re.compile(r"^[\w.-]+")
ON_CONDA_FORGE = {
    "jupyter-client": "jupyter_client",
    "jupyter-server": "jupyter_server",
    "matplotlib": "matplotlib-base",  # without Qt
    "soundfile": "pysoundfile",
    "soxr": "soxr-python",
}
NO_WHEEL = """ERROR: Could not find a version that satisfies llvmlite>=0.45 (from versions: none)
ERROR: No matching distribution found for llvmlite>=0.45"""
RETRY = "WARNING: Retrying (Retry(total=0)) after connection broken by 'NewConnectionError'\n"


def test_environment_yml_mirrors_pyproject_under_conda_forges_names():
    python, *packages, pip, rest = yaml.safe_load((ROOT / "environment.yml").read_text())[
        "dependencies"
    ]
    by_pip = ("django-static-mathjax", "dukpy", "python-calamine")
    from_pypi = [each for each in PROJECT["dependencies"] if each.startswith(by_pip)]
    assert python == "python" + PROJECT["requires-python"]
    assert packages == [
        NAME.sub(lambda name: ON_CONDA_FORGE.get(name[0], name[0]), requirement)
        for requirement in PROJECT["dependencies"]
        if requirement not in from_pypi
    ]
    assert (pip, rest) == ("pip", {"pip": [*from_pypi, "--editable ."]})


def test_everything_imported_is_declared():
    def names(requirements):
        return {NAME.match(text)[0].lower().replace("_", "-") for text in requirements}

    declared = names(PROJECT["dependencies"])
    for extra, requirements in PROJECT["optional-dependencies"].items():
        declared |= set() if extra == "test" else names(requirements)
    providers = packages_distributions() | {"distributed": ["dask"]}
    undeclared = {
        (package, path.name)
        for path in (ROOT / "lab").rglob("*.py")
        for package in {name.partition(".")[0] for name in imported_by(path)}
        if package not in {"lab", *sys.stdlib_module_names}
        and not declared & names(providers.get(package, [package]))
    }
    assert undeclared == set()


@pytest.fixture
def pip(monkeypatch, tmp_path):
    """Gives run.py a scratch environment, and a pip that fails with the words set for a target."""
    failures, start = {}, subprocess.Popen

    def pretend(command, **options):
        assert "--only-binary=:all:" in command
        words = failures.get(command[-1])
        program = f"print('Collecting a package\\n' * 130); raise SystemExit({words!r})"
        return start([sys.executable, "-c", program], **options)

    monkeypatch.setattr(run, "ENVIRONMENT", tmp_path / "venv")
    monkeypatch.setattr(run, "PYTHON", tmp_path / "venv" / "python")
    monkeypatch.setattr(run, "LOG", tmp_path / "log")
    monkeypatch.setattr(run, "has_pip", lambda: False)
    monkeypatch.setattr(run.venv, "create", lambda folder, **_: folder.mkdir(exist_ok=True))
    monkeypatch.setattr(run.subprocess, "Popen", pretend)
    return failures


def test_progress_is_short_and_an_optional_extra_may_lack_a_wheel(pip, monkeypatch, capsys):
    monkeypatch.setattr(run, "OPTIONAL_EXTRAS", ("common", "rare"))
    pip[".[rare]"] = NO_WHEEL
    run.install(for_tests=False)
    said = capsys.readouterr().out
    assert "Collecting" not in said and "120 packages" in said and said.endswith(": rare.\n")
    assert (run.ENVIRONMENT / "stable-lab.stamp").exists()


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (NO_WHEEL, "Python 3.13"),
        (RETRY + "ERROR: ResolutionImpossible", "Python 3.13"),
        (RETRY + NO_WHEEL, "Check the connection"),
        ("OSError: No space left on device", "No space left"),
    ],
)
def test_a_failure_gets_the_advice_that_fits(pip, words, advice):
    pip["."] = words
    with pytest.raises(SystemExit, match=advice) as stop:
        run.install(for_tests=False)
    assert ("Check the connection" in str(stop.value)) == ("connection" in advice)
    assert run.ENVIRONMENT.exists() == ("Python" not in advice)  # or the next Python would reuse it
    assert words in run.LOG.read_text()


def test_a_folder_beyond_the_code_page_is_no_error(pip, monkeypatch, tmp_path):
    monkeypatch.setattr(run, "ENVIRONMENT", tmp_path / "α")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    pip["."] = "No space left"
    with pytest.raises(SystemExit, match="No space left"):
        run.main([])


def test_an_environment_that_was_there_before_is_never_deleted(pip):
    run.ENVIRONMENT.mkdir()
    pip["."] = NO_WHEEL
    with pytest.raises(SystemExit, match="and delete"):
        run.install(for_tests=False)
    assert run.ENVIRONMENT.exists()
