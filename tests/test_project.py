import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

from lab import cli
from lab.server import serve

ROOT = Path(__file__).parent.parent
LAYERS = "core audio tables experiments plots panels course reproduce server commands cli".split()
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "lab").rglob("*.py")
}


def imported_by(path):
    """Every name that a file imports: at its top, inside a function or for typing."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path}: imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def circle(modules):
    """A circle of imports among some modules, given by name with their files, or None."""
    graph = {
        module: {name if name in modules else name.rpartition(".")[0] for name in imported_by(path)}
        for module, path in modules.items()
    }
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_no_imports_run_in_a_circle():
    assert circle(MODULES) is None


def test_a_circle_is_seen_through_a_function(tmp_path):
    texts = {
        "lab.plots.laws": "def later():\n    from lab.cli import main",
        "lab.cli": "from lab.plots import laws",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    assert set(circle({name: tmp_path / name for name in texts})) == set(texts)


def test_nothing_is_imported_by_a_string():
    """Only a package does that, through lazy_loader, so the tests here see every other import."""
    assert [
        name for name, path in MODULES.items() if "import_module" in path.read_text("utf-8")
    ] == []


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    paths = [*(ROOT / "lab" / layer).rglob("*.py"), *(ROOT / "lab").glob(f"{layer}.py")]
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    allowed = [name for name in allowed if (layer, name) != ("tables", "audio")]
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


def test_no_text_stands_alone_as_a_stray_expression():
    """ruff lets strings pass, and half a sentence has been lost that way."""
    strays = []
    for path in (ROOT / "lab").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            may_have_docstring = isinstance(node, ast.Module) or hasattr(node, "decorator_list")
            for part in ("body", "orelse", "finalbody"):
                block = getattr(node, part, None)
                strays += [
                    f"{path.name}:{line.lineno}"
                    for line in (block[may_have_docstring:] if isinstance(block, list) else ())
                    if isinstance(line, ast.Expr) and ast.unparse(line).lstrip("f")[0] in "'\""
                ]
    assert strays == []
