"""Panels that can also apply their settings to the whole file."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import ipywidgets as widgets

from lab.audio.process_file import Say, restore_file
from lab.core.source_names import is_file
from lab.experiments import restore
from lab.experiments.whole_file import (
    Progress,
    is_corrected,
    stem_files,
    write_sources,
    write_voice,
)
from lab.panels.app.panel import Panel
from lab.panels.app.whole_file import WholeFile, Work
from lab.panels.inputs import files

_CORRECTED = "Your corrections of this excerpt are carried through the whole file."


class WholeFilePanel(Panel):
    """Adds the button. A subclass says what the work is."""

    verb: ClassVar[str]  # begins the button's label
    suffix: ClassVar[str]  # ends the download's name
    for_viewing: ClassVar[tuple[str, ...]]  # the settings on which the download does not depend

    def __init__(self, *parts: Any, **options: Any) -> None:
        self.whole_file = WholeFile(self.verb, self.suffix, self._work, options.get("synchronous"))
        super().__init__(*parts, **options)
        groups = self.inputs.children
        at = len(groups) - isinstance(groups[-1], widgets.Accordion)
        if self.selection.toolbar is None or "wav" in self.selection.toolbar:
            self.inputs.children = [*groups[:at], self.whole_file, *groups[at:]]

    def in_use(self) -> list[str]:
        return super().in_use() + self.whole_file.in_use()

    def _work(self) -> Work:
        """The work on a file, with the present settings."""
        raise NotImplementedError

    def _offer_file(self) -> None:
        """Bring the button into step with the controls."""
        self.whole_file.source = self.controls["sound"].value

    def _iterations_on_show(self) -> dict[str, int]:
        """The change of settings with which a fit ends where the user has paused it."""
        step = self.paused_step
        return {"n_iter": step} if step and "n_iter" in self.controls else {}

    def _follow(self) -> None:
        values = self.inputs.values() | self._iterations_on_show()
        self.whole_file.follow({key: values[key] for key in values if key not in self.for_viewing})

    def _report_pause(self) -> None:
        super()._report_pause()
        self._follow()

    def _submit(self, afresh: bool = False) -> None:
        self._offer_file()
        self._follow()
        super()._submit(afresh)


class StemsPanel(WholeFilePanel):
    """Separates the whole file, and hands over the stems together."""

    verb = "Separate"
    suffix = "stems"
    for_viewing: ClassVar[tuple[str, ...]] = ("solo", "mute", "gains", "oracle")
    write: ClassVar[Callable[..., list[Path]]]  # a function of `file_jobs.stems`

    def _blind(self, settings: Any) -> Any:
        """`settings` without an oracle, since one file has no true stems."""
        raise NotImplementedError

    def _remark(self, settings: Any) -> str:
        return _CORRECTED if is_corrected(settings) else ""

    def _work(self) -> Work:
        remark = self._remark(self.settings)
        on_show = replace(self.settings, **self._iterations_on_show())
        settings, write = self._blind(on_show).with_sounds(files.permitted), type(self).write

        def work(source: Path, target: Path, say: Say, progress: Progress) -> str:
            name = target.stem.removesuffix(f"-{self.suffix}")
            targets = stem_files(target.parent, name, settings, target.suffix)
            written = write(source, targets, settings, overwrite=False, say=say, progress=progress)
            return f"It holds {', '.join(path.name for path in written)}. {remark}".strip()

        return work

    def _offer_file(self) -> None:
        try:
            settings = self.settings.with_sounds(files.permitted)
            results = len(stem_files(Path(), "", settings))
        except ValueError:  # the panel says what is wrong with the settings
            return
        first, *others = settings.stems
        mixed = others or (is_file(first) and Path(first).is_dir())
        self.whole_file.source = "" if mixed else first
        self.whole_file.layout.display = None if self.whole_file.offered else "none"
        self.whole_file.results = results
        self.whole_file.remark = self._remark(settings)


class SeparatePanel(StemsPanel):
    """A panel that takes a MIDI file as it takes a sound, and can separate the whole file."""

    write = write_sources
    for_viewing = (*StemsPanel.for_viewing, "noise", "noise_alpha", "noise_level")

    def __init__(self, *parts: Any, **options: Any) -> None:
        super().__init__(*parts, **options)
        is_hidden = self.controls["midi"].layout.display == "none"
        if not (is_hidden or "midi" in self.selection.limits):
            picker = self.controls["stems"]
            picker.intercept = self._take_score
            picker.note.value = "Or drop a sound file here, and its MIDI file if it has one."

    def _take_score(self, given: tuple[str, ...]) -> bool:
        """If a MIDI file is among these, make it the score and any others the sound."""
        scores = [source for source in given if files.is_midi(source)]
        if len(scores) > 1:
            self._complain(f"A sound takes one MIDI file, and these are {len(scores)}. Choose one.")
        elif scores:
            sounds, before = (
                tuple(each for each in given if each not in scores),
                self.inputs.values(),
            )
            self.inputs.move({"midi": scores[0]} | ({"stems": sounds} if sounds else {}))
            if self.inputs.values() == before:  # the file may have been changed
                self._submit(afresh=True)
        return bool(scores)

    def _iterations_on_show(self) -> dict[str, int]:
        name, step = "score_iter" if self.controls["midi"].value else "n_iter", self.paused_step
        return {name: step} if step else {}

    def _remark(self, settings: Any) -> str:
        if settings.noise == "none":
            return super()._remark(settings)
        return f"{super()._remark(settings)} No noise is added to the whole file.".strip()

    def _blind(self, settings: Any) -> Any:
        settings = replace(settings, noise="none")
        return replace(settings, grouping="auto") if settings.grouping == "oracle" else settings


class VoicePanel(StemsPanel):
    """A panel that can also take the voice out of the whole file."""

    write = write_voice

    def _blind(self, settings: Any) -> Any:
        return replace(settings, oracle=False)


class RestorePanel(WholeFilePanel):
    """A panel that can also apply its treatments to the whole file."""

    verb = "Restore"
    suffix = "restored"
    for_viewing = ("event", "follow")

    def _work(self) -> Work:
        settings: restore.Settings = self.settings
        span = settings.span()

        def work(source: Path, target: Path, say: Say, progress: Progress) -> str:
            return repr(restore_file(source, target, settings.chain, span, False, say, progress))

        return work
