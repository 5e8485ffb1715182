"""Records what a release promises, for tests/test_released.py.

Each folder beside this file was written by the commit that it is named after. Edit one only
for a break that CHANGELOG.md lists, and never its stored files. To record a release, unpack it and
run, from outside both trees,

    PYTHONPATH=RELEASE python tests/released/record.py FOLDER
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
import sys
from contextlib import suppress
from pathlib import Path
from unittest import mock
from urllib.parse import quote

import numpy as np

import lab
from lab import cli

PANELS = sorted(set(importlib.import_module("lab.experiments").__all__) - {"sweep"})
#: Public without an `__all__` or an import in the manual: the commands, and each panel's view.
ALSO = {"lab.cli": ["main"]} | {f"lab.plots.{name}": ["view"] for name in PANELS}
QUICK = {"duration": 1.0, "n_iter": 10, "rank": 4, "runs": 1}


def find(path):
    """The object at "module:name.name"."""
    return pkgutil.resolve_name(path)


def imported_in_the_manual():
    """What the manual and the lessons import from the lab, as sorted names for each module."""
    root, names = Path(lab.__file__).parent.parent, {}
    texts = [page.read_text("utf-8") for page in [root / "README.md", *root.glob("docs/*.md")]]
    for notebook in root.glob("notebooks/*.ipynb"):
        texts += ["".join(cell["source"]) for cell in json.loads(notebook.read_bytes())["cells"]]
    for module, listed in re.findall(r"from (lab[\w.]*) import (\([^)]*|.*)", "\n".join(texts)):
        found = re.findall(r"(?:^|[(,])\s*(\w+)", re.sub("#.*", "", listed))
        names[module] = sorted({*names.get(module, ()), *found})
    return names


def plain(value):
    """A value as it is after a trip through JSON."""
    return json.loads(json.dumps(value, default=lambda v: re.sub(r" at 0x\w+", "", str(v))))


def parameters(function):
    """[name, kind] for each parameter, and its default if it has one."""
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [plain(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").partition(".")[0] == "lab"


def members(thing):
    """The public attributes that the lab defines, with the parameters of those that are methods."""
    kind = thing if inspect.isclass(thing) else type(thing)
    names = {name for base in kind.__mro__ if is_ours(base) for name in vars(base)}
    names |= set(vars(thing)) if hasattr(thing, "__dict__") else set()
    return {
        name: parameters(method) if inspect.isroutine(method) and is_ours(method) else None
        for name in sorted(names)
        if not name.startswith("_")
        for method in [None if _is_lazy(kind, name) else getattr(kind, name, None)]
    }


def _is_lazy(kind, name):
    return type(inspect.getattr_static(kind, name, None)).__name__ == "cached_property"


def quick_settings(panel):
    kind = find(f"lab.experiments.{panel}:Settings")
    return kind(**{name: value for name, value in QUICK.items() if name in kind.controls()})


def result(name):
    """A result of the function or the experiment of that name."""
    if name.startswith("experiments."):
        return find(f"lab.{name}:run")(quick_settings(name.partition(".")[2]))
    return CALLS[name]()


_X, _TONE = np.random.default_rng(0).random((12, 14)), np.sin(np.arange(4096) / 3)
CALLS = {
    "StableNMF": lambda: lab.StableNMF(2, max_iter=2).fit(_X),
    "Gabor": lambda: lab.Gabor(4096, 8000),
    "bss_eval": lambda: lab.bss_eval(_TONE, _TONE + 0.1, 4),
    "corrupt": lambda: lab.corrupt(_TONE),
    "denoise": lambda: lab.denoise(_TONE, n_iter=2),
    "inpaint": lambda: lab.inpaint(_TONE, 8000),
    "nmf": lambda: lab.nmf(_X, 2, n_iter=2),
    "nmf2d": lambda: lab.nmf2d(_X, 2, 2, 2, n_iter=2),
    "repair": lambda: lab.repair(_X, 2),
    "rpca": lambda: lab.rpca(_X, n_iter=2),
    "scene": lambda: lab.scene("song", sr=8000),
    "stable.fit": lambda: lab.stable.fit(np.random.default_rng(0).standard_normal(30)),
}


class _Parsing(BaseException):
    """Stops a command once its parser is built."""


def parser_of(command):
    """The parser of a command ("" is the dashboard), which is not run."""

    def stop(parser, *args, **kwargs):
        raise _Parsing(parser)

    ways = dict.fromkeys(["parse_args", "parse_known_args", "parse_intermixed_args"], stop)
    try:
        with mock.patch.multiple(argparse.ArgumentParser, **ways):
            cli.main([*command.split(), "--help"])
    except _Parsing as stopped:
        return stopped.args[0]
    raise AssertionError(f"{command!r} parsed no arguments.")


def flags(command):
    """Each flag's default and choices, and whether it takes a value."""
    with mock.patch.dict("os.environ", STABLE_LAB_TOKEN="from the environment"):
        actions = parser_of(command)._actions
    return {
        flag: plain({"default": a.default, "choices": list(a.choices or []), "value": a.nargs != 0})
        for a in actions
        for flag in a.option_strings
    }


def _keywords():
    """For each function with `**`, the keywords that it really took, with their defaults."""
    if "VAR_KEYWORD" not in [kind for _, kind, *_ in parameters(lab.nmf)]:
        return {}  # only the first release has such functions

    def after(path, count):
        return {p[0]: p[2] for p in parameters(find(path))[count:] if len(p) == 3}

    nmf, denoise = after("lab.core.nmf.solver:_solve", 8), "lab.core.denoising.sampler:_solve"
    options = after("lab.panels:Panel", 6)
    fields = {name: plain(find(f"lab.experiments.{name}:Settings")().values()) for name in PANELS}
    return {
        "lab:nmf": nmf,
        "lab:nmf_steps": nmf,
        "lab:nmf2d": after("lab:nmf2d_steps", 9),
        "lab:rpca": after("lab:rpca_steps", 1),
        "lab:denoise": after(denoise, 5),
        "lab:denoise_steps": after(denoise, 5),
        "lab.experiments.whole_files:denoise_file": after("lab:denoise", 1) | after(denoise, 5),
    } | {f"lab.panels:{name}": fields[name] | options for name in PANELS}


def _takes(kind, change):
    with suppress(ValueError):
        return bool(kind(**change))
    return False


def _accepted(kind):
    """Changes that a Settings class takes: every menu value, and both ends of every range."""
    controls, changes = kind.controls(), []
    for name, control in controls.items():
        ends = [control.low, control.high] if control.kind in ("slider", "box") else []
        ends = [False, True] if control.kind == "switch" else ends
        changes += [{name: value} for value in [*ends, *control.offered(kind())]]
    changes = [change for change in changes if _takes(kind, change)]
    for change in list(changes):  # menus that depend on another setting
        for name, control in controls.items():
            if callable(control.options) and name not in change:
                more = set(control.offered(kind(**change))) - set(control.offered(kind()))
                changes += [change | {name: value} for value in sorted(more)]
    return changes


def _moved(kind):
    """Settings with as many fields as possible away from their defaults."""
    settings = kind()
    for change in _accepted(kind):
        if len(change) == 1 and change.items() - kind().values().items():
            with suppress(ValueError):
                settings = dataclasses.replace(settings, **change)
    return settings


def link(document):
    """The end of the address that the Link button gives for a settings document."""
    compact = json.dumps(json.loads(document), separators=(",", ":"), ensure_ascii=False)
    return "#settings=" + quote(compact, safe="!'()*")


def addresses():
    """Addresses, which leave out the defaults, each with the score of what it opens."""
    from lab.panels.app.settings_json import Setup, for_address

    entries = {}
    for panel in ("explorer", "separate"):
        for divergence in ("levy", "cauchy", "is", "student"):
            settings = dataclasses.replace(quick_settings(panel), divergence=divergence)
            score = find(f"lab.experiments.{panel}:run")(settings).score
            entries[f"{panel} {divergence}"] = [link(for_address(Setup(panel, settings))), score]
    return entries


def record(folder):
    from lab.panels import sharing
    from lab.panels.player import Take

    names, listed = imported_in_the_manual() | ALSO, {}
    modules = ["lab", *(info.name for info in pkgutil.walk_packages(lab.__path__, "lab."))]
    modules.remove("lab.__main__")
    for module in modules:
        if hasattr(importlib.import_module(module), "__all__"):
            listed[module] = sys.modules[module].__all__
            names[module] = sorted({*names.get(module, ()), *listed[module]})
    things = {f"{m}:{name}": find(f"{m}:{name}") for m in sorted(names) for name in names[m]}
    api = {
        "listed": listed,
        "homes": {path: path for path in things},
        "signatures": {path: parameters(t) for path, t in things.items() if callable(t)},
        "keywords": _keywords(),
        "classes": {path: members(t) for path, t in things.items() if inspect.isclass(t)},
        "flags": {command: flags(command) for command in ["", *cli.COMMANDS]},
    }
    api |= {key: {} for key in ("results", "defaults", "accepted", "arrays", "documents")}
    for name in [*CALLS, *(f"experiments.{panel}" for panel in PANELS)]:
        made = result(name)
        api["results"][name] = members(made)
        if name not in CALLS:
            panel, kind = name.partition(".")[2], type(made.settings)
            api["arrays"][panel] = list(made.arrays())
            api["defaults"][panel], api["accepted"][panel] = kind().values(), _accepted(kind)
            api["documents"][panel] = [sharing.write(panel, s) for s in (kind(), _moved(kind))]
    with mock.patch("lab.panels.runner.Runner.submit"):
        api["opening"] = {name: getattr(lab.panels, name)().settings.values() for name in PANELS}
    api["links"] = {panel: link(texts[-1]) for panel, texts in api["documents"].items()}
    api["addresses"] = addresses()
    fit = lab.nmf(_X, 2, n_iter=2)  # in place of the Explorer's own, to keep the file small
    small = dataclasses.replace(result("experiments.explorer"), fit=fit)
    with mock.patch.object(type(small), "estimate", fit.estimate):
        (folder / "explorer.npz").write_bytes(Take(small, None).npz())
    for key, entries in api.items():
        lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items()]
        (folder / f"{key}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
