"""Who owns what the user marks: an input, the seconds of its file, or one fit.

Strokes, holes and example clips belong to a sound, and return with it. Their seconds count from
the start of the excerpt, so they are rewritten when that moves. Groups, solo and mute name the
components of one fit, and return with that fit.
"""

import hashlib
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePath
from typing import Any

from lab.experiments.base.settings import BaseSettings
from lab.experiments.parameters.regions import shifted
from lab.panels.inputs import files

Values = Mapping[str, Any]
REGROUPED = (
    "This is another fit, with other components, so they are grouped automatically. "
    "Your groups return with the settings that you made them for."
)


@dataclass(frozen=True)
class LostUpload:
    """An upload that a reload has lost, and the settings that it had, with default sounds."""

    digest: str
    settings: BaseSettings


@lru_cache(maxsize=64)  # an upload never changes
def _file_digest(path: str) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def upload_digest(given: object) -> str:
    """What identifies the content of an uploaded file, or of several; "" for any other input."""
    paths = [str(each) for each in (given if isinstance(given, tuple) else [given])]
    if not all(files.is_upload(path) and Path(path).is_file() for path in paths):
        return ""
    return "".join(sorted(map(_file_digest, paths)))


def names_on_input(kind: type[BaseSettings]) -> list[str]:
    """The settings that hold what is marked on an input, and not on a fit."""
    usual = kind()
    of_fit = kind.without_choices_of_components(usual.values())
    return [name for name in usual.unmarked() if name not in of_fit]


class Marks:
    """Keeps the marks of the inputs and the fits that are not on show."""

    def __init__(self, kind: type[BaseSettings]) -> None:
        self._kind = kind
        self._usual = kind().values()
        self._on_input = names_on_input(kind)
        # More iterations leave the components where they are.
        controls = kind.controls()
        self._of_fit = [name for name in controls if controls[name].refit and name != "n_iter"]
        self._inputs: dict[Hashable, Values] = {}
        self._fits: dict[str, Values] = {}
        #: Its marks return when the same file is uploaded again.
        self.lost: LostUpload | None = None
        #: What the user should be told of the last change, if anything.
        self.remark = ""

    def _input(self, values: Values) -> Hashable:
        """A table is known by its file's name, so that a corrected copy keeps how it is read."""
        main = self._kind.main_input()
        is_table = main and self._kind.controls()[main].kind == "matrix"
        return PurePath(values[main]).name if is_table else values.get(main)

    def is_new_input(self, before: Values, after: Values) -> bool:
        """Whether a change leads to another sound or table."""
        return self._input(before) != self._input(after)

    def follow(
        self, before: Values, after: Values, asked: Collection[str], in_page: bool
    ) -> dict[str, Any]:
        """`after`, with the marks that belong there. What was `asked` for stays as it is.

        A choice `in_page` also brings the input's own excerpt, or its way of being read.
        """
        values, source = dict(after), before
        if is_new := self.is_new_input(before, after):
            self._inputs[self._input(before)] = before
            self._recognise(after)
            source = self._inputs.get(self._input(after), self._usual)
            names = [*self._on_input, *(self._kind.per_input if in_page else ())]
            values |= {name: source[name] for name in names if name not in asked}
        for name in set(self._kind.timed_marks).difference(asked):
            values[name] = shifted(values[name], source["offset"] - values["offset"])
        values |= self._for_fit(before, values, asked)
        is_regrouped = before.get("groups") and not values["groups"] and "groups" not in asked
        self.remark = REGROUPED if is_regrouped and not is_new else ""
        return values

    def _recognise(self, values: Values) -> None:
        """If the input is the lost upload, take its marks for those of an input seen before."""
        main = self._kind.main_input()
        if self.lost and self.lost.digest == upload_digest(values[main]):
            former = self.lost.settings.values() | {main: values[main]}
            self._inputs[self._input(values)], self.lost = former, None
            self._keep_choices(former)

    def _fit(self, values: Values) -> str:
        return repr([values[name] for name in self._of_fit])

    def _keep_choices(self, values: Values) -> None:
        blank = self._kind.without_choices_of_components(values)
        self._fits.pop(self._fit(values), None)
        if any(values[name] != value for name, value in blank.items()):
            self._fits[self._fit(values)] = {name: values[name] for name in blank}

    def _for_fit(self, before: Values, after: Values, asked: Collection[str]) -> dict[str, Any]:
        if self._fit(before) == self._fit(after):
            return {}
        self._keep_choices(before)
        blank = self._kind.without_choices_of_components(before)
        changes = blank | dict(self._fits.get(self._fit(after), {}))
        if "groups" in asked:
            changes.pop("grouping", None)
        return {name: value for name, value in changes.items() if name not in asked}
