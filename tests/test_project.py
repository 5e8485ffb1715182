import ast
import subprocess
import sys
from pathlib import Path

import pytest

from lab import cli, serve

ROOT = Path(__file__).parent.parent
LAYERS = [
    "resources",
    "moved",
    "subjects",
    "core",
    "audio",
    "experiments",
    "plots",
    "panels",
    "course",
    "reproduce",
    "serve",
    "commands",
    "cli",
]


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path}: imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    paths = [*(ROOT / "lab" / layer).rglob("*.py"), *(ROOT / "lab").glob(f"{layer}.py")]
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    assert paths
    for path in paths:
        for name in imported_by(path):
            package, _, rest = name.partition(".")
            assert package != "lab" or rest.partition(".")[0] in allowed, (path, name)
            assert package not in ("ipywidgets", "anywidget") or "panels" in allowed, path
            assert package != "matplotlib" or "plots" in allowed, path
            assert "pyplot" not in name, path


def test_import_lab_is_light():
    heavy = "{'ipywidgets', 'anywidget', 'matplotlib', 'librosa', 'numba'}"
    code = f"import lab, sys; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_copying_the_notebooks_keeps_edits(tmp_path):
    first, second, *_ = serve.copy_notebooks(tmp_path)
    (tmp_path / first).write_text("my edits")
    (tmp_path / second).unlink()
    assert serve.copy_notebooks(tmp_path) == [second]
    assert (tmp_path / first).read_text() == "my edits"


@pytest.mark.parametrize(
    ("words", "cause"), [(["no-such.wav"], "does not exist"), (["--idle", "0"], "--idle")]
)
def test_the_command_explains_mistakes(capsys, words, cause):
    assert cli.main(words) == 1
    assert cause in capsys.readouterr().err
