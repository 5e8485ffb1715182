"""The settings that say which table to fit, and how to read it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

from lab.core.source_names import is_example
from lab.experiments.base.settings import menu, setting, slider
from lab.experiments.parameters.model import WithModel
from lab.tables.examples import EXAMPLES
from lab.tables.reading import ReadingOptions, read
from lab.tables.table import MAX_ENTRIES, Table

_FOR_OWN_TABLES: dict[str, Any] = {"divergence": "noisy", "estimate_alpha": True}
_ROLES = {"auto": "Detect", "yes": "Labels", "no": "Data"}
_ENCODINGS = {"auto": "Unicode or Western", "cp1252": "Western", "cp1250": "Central European"}
_ENCODINGS |= {"cp1251": "Cyrillic", "cp1253": "Greek", "mac_roman": "Mac Roman"}
_ENCODINGS |= {"cp932": "Japanese", "gb18030": "Chinese", "cp949": "Korean"}


def is_own(settings: Any) -> bool:
    """Whether the matrix is the user's, and not a built-in one."""
    return not is_example(settings.X)


def reading_options(values: Mapping[str, Any]) -> ReadingOptions:
    """The reader's options, among the values of the settings."""
    named = {name: values[name] for name in ReadingOptions._fields if name != "negatives"}
    return ReadingOptions(**named, negatives=values["divergence"] == "noisy")


@dataclass(frozen=True, kw_only=True)
class WithTable(WithModel):
    """A table, and a factorisation of it."""

    X: str = setting(
        "example:dyes",
        "matrix",
        "Matrix",
        f"A matrix of at most {MAX_ENTRIES:,} entries; empty or NaN is missing",
        options=EXAMPLES,
        group="Matrix",
    )
    sheet: str = setting(
        "",
        "sheet",
        "Sheet",
        "The sheet of a workbook, by its name. If none is named, the first with numbers is read",
        group="Matrix",
        when=is_own,
    )
    image_width: int = slider(
        0,
        "Image width",
        "If each column is an image, its width in pixels",
        (0, 2000, 1),
        kind="box",
    )
    header: str = menu("auto", "First row", "What the first row of the file holds", _ROLES)
    labels: str = menu("auto", "First column", "What the first column of the file holds", _ROLES)
    decimal: str = menu(
        "auto",
        "Decimal mark",
        "Whether text in the file writes one and a half as 1.5 or as 1,5",
        {"auto": "Detect", ".": "Point", ",": "Comma"},
    )
    encoding: str = menu(
        "auto",
        "Encoding",
        "The alphabet of a CSV file that is not in Unicode. Change it if the labels look garbled",
        _ENCODINGS,
    )
    label_columns: str = setting(
        "",
        "text",
        "Label columns",
        "The columns that name the rows, by heading or number, as in 1, 2. Empty: detect them",
        group="Matrix",
        when=is_own,
    )
    skip_columns: str = setting(
        "",
        "text",
        "Leave out",
        "The columns that are not to be fitted, by heading or number, as in Date, 3-5",
        group="Matrix",
        when=is_own,
    )
    transpose: bool = setting(
        False,
        "switch",
        "Transpose",
        "Exchange rows and columns once the table is read. Use it if each row is a sample",
        group="Matrix",
        when=is_own,
    )

    @classmethod
    def main_input(cls) -> str:
        return "X"

    def suited_to_input(
        self, asked: Collection[str], before: Mapping[str, Any]
    ) -> dict[str, Any] | None:
        """A user's table gets the additive model, unless a call from Python chose another.

        A keyword that this model would ignore, such as `sparsity`, counts as such a choice.
        """
        additive = SimpleNamespace(**self.values() | _FOR_OWN_TABLES)
        given = [self.controls()[name] for name in asked]
        is_chosen = "divergence" in asked or before["divergence"] != type(self).divergence
        if (asked and is_chosen) or any(
            each.when(self) and not each.when(additive) for each in given
        ):
            return None
        if not is_own(self):
            return {}
        return {"divergence": "noisy"} if "noisy_model_alpha" in asked else _FOR_OWN_TABLES

    def table(self) -> Table:
        """The matrix as given, with its labels."""
        table = read(self.X, reading_options(self.values()))
        if self.transpose and is_own(self):
            table = table.transposed()
        if self.image_width and len(table.rows) % self.image_width:
            note = f"To show images, set Image width to a divisor of {len(table.rows)}."
            return replace(table, notes=(*table.notes, note))
        return replace(table, image_width=self.image_width or table.image_width)
