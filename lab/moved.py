"""Keeps released import paths working. An old name gives the very same module as its new one."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Old name: new name. No package may take an old name, since it would hide the row.
MOVED = {
    "lab.audio.boxes": "lab.audio.codecs.mp4",
    "lab.audio.chunks": "lab.audio.codecs.riff",
    "lab.audio.containers": "lab.audio.codecs.survey",
    "lab.audio.decoders": "lab.audio.codecs.decoders",
    "lab.audio.formats": "lab.audio.codecs.encoders",
    "lab.audio.instruments": "lab.audio.synth.instruments",
    "lab.audio.interrupts": "lab.audio.codecs.interrupts",
    "lab.audio.packets": "lab.audio.codecs.pyav",
    "lab.audio.parts": "lab.audio.codecs.byte_range",
    "lab.audio.restoring": "lab.audio.restore_file",
    "lab.audio.score": "lab.audio.synth.score",
    "lab.audio.stream": "lab.audio.codecs.stream",
    "lab.audio.streaming": "lab.audio.process_file",
    "lab.commands.long_sources": "lab.experiments.file_jobs.long_sources",
    "lab.core.calling": "lab.core.decorators",
    "lab.core.containers": "lab.core.coerce",
    "lab.core.hearing": "lab.core.perceptual",
    "lab.core.jit.crew": "lab.core.jit.thread_pool",
    "lab.core.jit.step": "lab.core.jit.iteration",
    "lab.core.memory": "lab.core.budget",
    "lab.core.source_names": "lab.source_names",
    "lab.core.workers": "lab.workers",
    "lab.core.nmf.compiled": "lab.core.nmf.gradient_jit",
    "lab.core.nmf.fast": "lab.core.nmf.backend",
    "lab.core.nmf.plain": "lab.core.nmf.gradient_numpy",
    "lab.core.nmf.small": "lab.core.nmf.descent_jit",
    "lab.core.noisy.pauses": "lab.core.noisy.floor",
    "lab.core.restoration.floor": "lab.core.noisy.floor",
    "lab.core.separation.cues": "lab.core.separation.voice_network",
    "lab.core.separation.division": "lab.core.separation.blind_masks",
    "lab.core.separation.listeners": "lab.core.separation.harmonic_trackers",
    "lab.core.separation.peers": "lab.core.separation.baselines",
    "lab.core.separation.steering": "lab.core.separation.painted_hints",
    "lab.core.shown": "lab.core.display",
    "lab.experiments.common": "lab.experiments.parameters.sound",
    "lab.experiments.frames": "lab.experiments.base.frames",
    "lab.experiments.mixtures": "lab.experiments.results.separation",
    "lab.experiments.models": "lab.experiments.parameters.model",
    "lab.experiments.settings": "lab.experiments.base.settings",
    "lab.experiments.shared.boxes": "lab.experiments.parameters.regions",
    "lab.experiments.shared.common": "lab.experiments.parameters.sound",
    "lab.experiments.shared.exploring": "lab.experiments.sweeps.explore",
    "lab.experiments.shared.frames": "lab.experiments.base.frames",
    "lab.experiments.shared.grid": "lab.experiments.sweeps.grid",
    "lab.experiments.shared.hearing": "lab.experiments.results.perceptual",
    "lab.experiments.shared.mixtures": "lab.experiments.results.separation",
    "lab.experiments.shared.models": "lab.experiments.parameters.model",
    "lab.experiments.shared.own": "lab.experiments.base.custom_divergence",
    "lab.experiments.shared.settings": "lab.experiments.base.settings",
    "lab.experiments.shared.strokes": "lab.experiments.results.strokes",
    "lab.experiments.shared.sweep": "lab.experiments.sweeps.parallel",
    "lab.experiments.shared.tables.cells": "lab.tables.csv_cells",
    "lab.experiments.shared.tables.examples": "lab.tables.examples",
    "lab.experiments.shared.tables.held": "lab.tables.in_memory",
    "lab.experiments.shared.tables.layout": "lab.tables.csv_layout",
    "lab.experiments.shared.tables.reading": "lab.tables.reading",
    "lab.experiments.shared.tables.table": "lab.tables.table",
    "lab.experiments.shared.tables.totals": "lab.tables.csv_totals",
    "lab.experiments.sweep": "lab.experiments.sweeps.parallel",
    "lab.experiments.whole_files": "lab.commands.whole_files",
    "lab.panels.controls": "lab.panels.inputs.controls",
    "lab.panels.dashboard_panel": "lab.panels.app.dashboard",
    "lab.panels.files": "lab.panels.inputs.files",
    "lab.panels.listening": "lab.panels.app.listen",
    "lab.panels.live.loan": "lab.panels.live.override",
    "lab.panels.panel": "lab.panels.app.panel",
    "lab.panels.picker": "lab.panels.inputs.sound_picker",
    "lab.panels.player": "lab.panels.live.take",
    "lab.panels.runner": "lab.panels.live.runner",
    "lab.panels.shared.assets": "lab.panels.assets",
    "lab.panels.shared.controls": "lab.panels.inputs.controls",
    "lab.panels.shared.dashboard": "lab.panels.app.dashboard",
    "lab.panels.shared.files": "lab.panels.inputs.files",
    "lab.panels.shared.function": "lab.panels.app.factory",
    "lab.panels.shared.headlines": "lab.panels.app.try_menu",
    "lab.panels.shared.judging": "lab.panels.live.perceptual_score",
    "lab.panels.shared.keeping": "lab.panels.snapshots.autosave",
    "lab.panels.shared.listening": "lab.panels.app.listen",
    "lab.panels.shared.matrix_picker": "lab.panels.inputs.matrix_picker",
    "lab.panels.shared.overview": "lab.panels.inputs.excerpt_picker",
    "lab.panels.shared.painting": "lab.panels.app.stroke_edits",
    "lab.panels.shared.panel": "lab.panels.app.panel",
    "lab.panels.shared.picker": "lab.panels.inputs.sound_picker",
    "lab.panels.shared.pins": "lab.panels.live.pins",
    "lab.panels.shared.player": "lab.panels.live.take",
    "lab.panels.shared.quota": "lab.panels.inputs.quota",
    "lab.panels.shared.recordings": "lab.panels.inputs.recording_defaults",
    "lab.panels.shared.runner": "lab.panels.live.runner",
    "lab.panels.shared.sharing": "lab.panels.app.settings_json",
    "lab.panels.shared.showpieces": "lab.panels.live.sweep_presets",
    "lab.panels.shared.stage": "lab.panels.live.stage",
    "lab.panels.shared.still": "lab.panels.snapshots.still",
    "lab.panels.shared.sweeping": "lab.panels.live.sweeper",
    "lab.panels.shared.upload": "lab.panels.inputs.upload",
    "lab.panels.shared.whole_file": "lab.panels.app.whole_file",
    "lab.panels.sharing": "lab.panels.app.settings_json",
    "lab.panels.stage": "lab.panels.live.stage",
    "lab.panels.upload": "lab.panels.inputs.upload",
    "lab.plots.colours": "lab.plots.spec.colours",
    "lab.plots.directions": "lab.plots.builders.directions",
    "lab.plots.figure": "lab.plots.render.figure",
    "lab.plots.mixtures": "lab.plots.builders.separation",
    "lab.plots.pictures": "lab.plots.builders.pictures",
    "lab.plots.pinning": "lab.plots.spec.overlay",
    "lab.plots.shared.cards": "lab.plots.render.html_cards",
    "lab.plots.shared.colours": "lab.plots.spec.colours",
    "lab.plots.shared.detail": "lab.plots.spec.detail",
    "lab.plots.shared.figure": "lab.plots.render.figure",
    "lab.plots.shared.landscape": "lab.plots.builders.sweep",
    "lab.plots.shared.landscape_figure": "lab.plots.render.sweep_figure",
    "lab.plots.shared.mixtures": "lab.plots.builders.separation",
    "lab.plots.shared.pictures": "lab.plots.builders.pictures",
    "lab.plots.shared.pinning": "lab.plots.spec.overlay",
    "lab.plots.shared.restoration": "lab.plots.builders.restoration",
    "lab.plots.shared.results": "lab.plots.render.result_figures",
    "lab.plots.shared.strokes": "lab.plots.builders.strokes",
    "lab.plots.shared.summaries": "lab.plots.render.summaries",
    "lab.plots.shared.view": "lab.plots.spec.view",
    "lab.plots.shared.zooming": "lab.plots.spec.zoom",
    "lab.plots.view": "lab.plots.spec.view",
}
#: Packages that are gone, but for the old names inside them.
DISSOLVED = {old.rpartition(".")[0] for old in MOVED if ".shared." in old}


def on_demand(package: str, *modules: str) -> Callable[[str], ModuleType]:
    """A package's `__getattr__`, which imports these modules, and its moved ones, at first use."""

    def find(name: str) -> ModuleType:
        path = f"{package}.{name}"
        if name in modules or path in MOVED or path in DISSOLVED:
            return importlib.import_module(path)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find


class _Finder:
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        if name in MOVED or name in DISSOLVED:
            return ModuleSpec(name, loader, is_package=name in DISSOLVED)
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in DISSOLVED:
            vars(module)["__getattr__"] = on_demand(module.__name__)
        else:
            sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def install() -> None:
    """Make Python's import system answer to the old names."""
    sys.meta_path.insert(
        0, _Finder()
    )  # first, or a folder of old bytecode would pass for a package
