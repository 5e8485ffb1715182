"""Programs and files made for a release keep working. tests/released holds each one's record."""

import importlib
import inspect
import io
import json
from contextlib import closing
from pathlib import Path
from urllib.parse import parse_qs

import numpy as np
import pytest

import lab
from lab.panels import sharing
from lab.panels.player import Take
from tests.released import record
from tests.released.record import PANELS, find, parameters, plain

RELEASES = {
    folder.name: {path.stem: json.loads(path.read_text("utf-8")) for path in folder.glob("*.json")}
    | {"npz": folder / "explorer.npz"}
    for folder in (Path(__file__).parent / "released").glob("[0-9a-f]" * 7)
}
each_release = pytest.mark.parametrize("was", RELEASES.values(), ids=RELEASES)


def each(key):
    """Run a test for each release, and for each name that it recorded under `key`."""
    cases = [
        pytest.param(was, name, id=f"{release}-{name}")
        for release, was in RELEASES.items()
        for name in was[key]
    ]
    return pytest.mark.parametrize(("was", "name"), cases)


BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
BY_NAME = ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(old, new, keywords=None):
    """Why a call written for the parameters `old` could fail or differ with `new`.

    `keywords` are those that the old `**` took. Without them, it has to stay. One that is now
    spelt out may default to None, for "not given": other tests check what leaving it out does.
    """
    found, met = [], set()
    named, kinds = {p[0]: p for p in new if p[1] in BY_NAME}, {p[1] for p in new}
    for index, (name, kind, *default) in enumerate(old):
        if kind.startswith("VAR"):
            if kind not in kinds and not (kind == "VAR_KEYWORD" and keywords):
                found.append(f"*{name} is gone")
            continue
        now = named.get(name)
        if kind in BY_POSITION:
            there = new[index] if index < len(new) and new[index][1] in BY_POSITION else None
            now = there if kind == "POSITIONAL_ONLY" or there is now else None
        if now is None:
            found.append(f"{name} is gone or has moved")
            continue
        met.add(now[0])
        if default and now[2:] != default:
            found.append(f"the default of {name} was {default}, and is {now[2:]}")
    for name, default in (keywords or {}).items():
        if name in named and named[name][2:] not in ([default], [None]):
            found.append(f"the default of {name} was {default}, and is {named[name][2:]}")
        elif name not in named and "VAR_KEYWORD" not in kinds:
            found.append(f"the keyword {name} is gone")
    required = {p[0] for p in new if len(p) == 2 and not p[1].startswith("VAR")}
    return found + [f"{name} is new and required" for name in required - met]


def check_members(thing, members):
    kind = thing if inspect.isclass(thing) else type(thing)
    assert not set(members) - set(dir(thing))
    for name, old in members.items():
        assert old is None or not breaks(old, parameters(getattr(kind, name))), name


@pytest.mark.parametrize(
    ("new", "compatible"),
    [
        (lambda a, b=1, **options: 0, True),
        (lambda a, b=1, c=2, *, tol=3, more=4: 0, True),
        (lambda a=0, b=1, tol=3: 0, True),
        (lambda a, b=1, tol=None: 0, True),
        (lambda a, b=1: 0, False),
        (lambda a, b=1, *, tol=4: 0, False),
        (lambda a, b=2, **options: 0, False),
        (lambda a, b, **options: 0, False),
        (lambda x, b=1, **options: 0, False),
        (lambda a, /, b=1, **options: 0, False),
        (lambda a, *, b=1, **options: 0, False),
        (lambda a, c=0, b=1, **options: 0, False),
        (lambda a, b=1, *, c, **options: 0, False),
    ],
)
def test_a_wider_signature_passes_and_a_narrower_one_fails(new, compatible):
    old = parameters(lambda a, b=1, **options: 0)
    assert (not breaks(old, parameters(new), {"tol": 3})) == compatible


@each_release
def test_every_name_is_listed_and_imports_from_where_it_did(was):
    for module, names in was["listed"].items():
        assert not set(names) - set(importlib.import_module(module).__all__), module
    for path, home in was["homes"].items():
        assert find(path) is find(home), path


@each_release
def test_every_module_imports(was):
    """Only the releases up to 0.3 promised their internal modules."""
    for modules in was.get("modules", {}).values():
        for module in modules:
            assert importlib.import_module(module)


def test_the_next_record_will_hold_what_the_manual_and_the_lessons_import():
    imported = record.imported_in_the_manual()
    assert "Chart" in imported["lab.plots.spec.view"]
    assert "lab.course" in imported
    for module, names in imported.items():
        for name in names:
            assert find(f"{module}:{name}") is not None


@each_release
def test_every_call_still_fits(was):
    found = {
        path: breaks(old, parameters(find(path)), was["keywords"].get(path))
        for path, old in was["signatures"].items()
    }
    assert not {path: reasons for path, reasons in found.items() if reasons}


@pytest.fixture
def idle_panels(monkeypatch):
    """Panels open, but compute nothing."""
    monkeypatch.setattr("lab.panels.runner.Runner.submit", lambda *args, **kwargs: None)


@each("opening")
def test_panels_take_their_keywords_and_open_on_the_defaults(was, name, idle_panels):
    for keywords in ({}, was["opening"][name]):
        with closing(getattr(lab.panels, name)(**keywords)) as panel:
            assert plain(panel.settings.values()).items() >= was["opening"][name].items()


@pytest.mark.parametrize("name", RELEASES["8f3ceb5"]["addresses"])
def test_a_stored_address_gives_the_score_that_it_gave(name):
    address, score = RELEASES["8f3ceb5"]["addresses"][name]
    (text,) = parse_qs(address.removeprefix("#"))["settings"]
    with closing(lab.panels.dashboard(duration=0.5, n_iter=1)) as dashboard:
        result = dashboard.restore(text).wait(60)
    assert result.settings.emphasis == 0
    # Separation's score was BSS Eval's then.
    now = result.scores[1].sdr.mean() if name.startswith("separate") else result.score
    assert now == pytest.approx(score, abs=0.01)


@each_release
@pytest.mark.long
def test_stored_links_open_their_panel(was, idle_panels):
    with closing(lab.panels.dashboard()) as dashboard:
        assert '"#settings="' in str(dashboard.children[0]._esm)  # the page looks for this mark
        for name, link in was["links"].items():
            (text,) = parse_qs(link.removeprefix("#"))["settings"]
            panel, stored = dashboard.restore(text), json.loads(text)["settings"]
            assert panel is dashboard.current and panel.name == name
            assert plain(panel.settings.values()).items() >= stored.items()


@pytest.mark.parametrize("name", ["nmf", "nmf_steps", "nmf2d", "rpca", "denoise", "denoise_steps"])
def test_keywords_behind_two_stars_are_taken_and_keep_their_defaults(name, X):
    given = {"nmf": (X, 2), "nmf2d": (X, 2, 2, 2), "rpca": (X,), "denoise": (X.ravel(),)}

    def run(**keywords):
        made = getattr(lab, name)(*given[name.removesuffix("_steps")], **keywords | {"n_iter": 3})
        made = list(made)[-1] if name.endswith("_steps") else made
        return made.samples if "denoise" in name else made.estimate

    np.testing.assert_array_equal(run(**RELEASES["8ec6eb9"]["keywords"][f"lab:{name}"]), run())


@each_release
def test_classes_keep_their_members(was):
    for path, members in was["classes"].items():
        check_members(find(path), members)


@each_release
def test_results_keep_their_members(was):
    for name in record.CALLS:
        check_members(record.result(name), was["results"][name])


@each("defaults")
def test_settings_keep_their_defaults_menus_and_ranges(was, name):
    kind = find(f"lab.experiments.{name}:Settings")
    assert plain(kind().values()).items() >= was["defaults"][name].items()
    for change in was["accepted"][name]:
        assert kind(**change).values().items() >= change.items()


@each("defaults")
def test_stored_settings_open_with_the_same_values(was, name):
    known = {key: find(f"lab.experiments.{key}:Settings") for key in PANELS}
    for text in was["documents"][name]:
        stored, (read, settings) = json.loads(text), sharing.read(text, known)
        assert (read, stored["version"]) == (name, 1)
        assert plain(settings.values()).items() >= stored["settings"].items()
        assert sharing.read(sharing.write(name, settings), known) == (name, settings)


@each("defaults")
def test_experiments_keep_their_results_and_downloads(was, name):
    result = record.result(f"experiments.{name}")
    check_members(result, was["results"][f"experiments.{name}"])
    assert not set(was["arrays"][name]) - set(result.arrays())
    with np.load(io.BytesIO(Take(result, None).npz()), allow_pickle=False) as file:
        assert set(file) == {"format_version", "settings", *result.arrays()}
        assert file["format_version"] == 1
        assert type(result.settings)(**json.loads(str(file["settings"]))) == result.settings
        for key, array in result.arrays().items():
            np.testing.assert_array_equal(file[key], array)


@each_release
def test_a_stored_download_opens_and_resumes(was):
    with np.load(was["npz"], allow_pickle=False) as file:
        assert set(file) == {"format_version", "settings", *was["arrays"]["explorer"]}
        assert file["format_version"] == 1
        assert lab.experiments.explorer.Settings(**json.loads(str(file["settings"]))).rank == 4
        fit = lab.nmf(file["estimate"], 2, "levy", W=file["W"], H=file["H"], n_iter=1)
        np.testing.assert_allclose(fit.estimate, file["estimate"])


@each("flags")
def test_commands_keep_their_flags(was, name):
    now = record.flags(name)
    for flag, old in was["flags"][name].items():
        assert flag in now
        assert (now[flag]["value"], now[flag]["default"]) == (old["value"], old["default"]), flag
        if now[flag]["choices"]:
            assert old["choices"] and set(old["choices"]) <= set(now[flag]["choices"]), flag


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("", ""),
        ("", "sounds --port 9000 --no-browser --host localhost --token t --idle 60"),
        ("notebooks", ""),
        ("notebooks", "lessons --port 9000 --no-browser"),
        ("reproduce", ""),
        ("reproduce", "a b --out o --audio a --runs 2 --jobs 1 --dask d --overwrite"),
        ("separate", "a.wav --out o --method kl --sources 3 --example e.wav --rank 4 --seed 1"),
        ("denoise", "a.wav --out b.wav --rate 22050 --noise gaussian --iterations 5 --overwrite"),
    ],
)
def test_command_lines_still_parse(command, words):
    assert record.parser_of(command).parse_known_args(words.split())[1] == []
