"""The control that chooses a matrix."""

from collections.abc import Callable
from typing import Any

import traitlets

from lab.experiments.base.settings import Control
from lab.panels.inputs import files
from lab.panels.inputs.sound_picker import SoundPicker
from lab.panels.inputs.upload import Upload
from lab.tables import workbooks
from lab.tables.table import MAX_BYTES, require_bytes

_ENDINGS = (".csv", ".tsv", ".npy", ".mtx", *workbooks.ENDINGS)


class _MatrixUpload(Upload):
    def _append(self, message: dict[str, Any], chunk: bytes) -> None:
        require_bytes(message["name"], message["size"])
        super()._append(message, chunk)


class MatrixPicker(SoundPicker):
    """A menu, an upload button and a path box. `value` also takes an array or a data frame."""

    def __init__(self, control: Control, value: Any, fail: Callable[[str], None]) -> None:
        self._control = control
        super().__init__(control, value, fail)

    def _offered(self, control: Control) -> dict[str, str]:
        return dict(control.offered(None)) | files.listed(_ENDINGS)

    def _drop_note(self) -> str:
        return "Or drop a CSV file or a workbook here."

    def _uploader(self, fail: Callable[[str], None]) -> Upload:
        upload = _MatrixUpload(self._uploaded, fail, multiple=False)
        upload.limit, upload.wanted = MAX_BYTES, "CSV file, workbook or .npy file"
        return upload

    @traitlets.validate("value")
    def _as_sources(self, proposal: Any) -> Any:
        return self._control.check("X", proposal["value"], None)
