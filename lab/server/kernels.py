"""Gives each kernel of our servers a folder for its files, and removes it when the kernel ends.

A kernel cannot be left to tidy up, since it may crash, or be killed for being slow to exit.
"""

import os
import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from tornado import web
from traitlets import Unicode

from lab.core.resources import SCRATCH_VARIABLE


def _empty(folder: Path) -> None:
    for member in folder.glob("*"):
        shutil.rmtree(member, ignore_errors=True)


class Kernels(AsyncMappingKernelManager):
    """Jupyter's manager of kernels. Their folders lie in the server's own scratch folder."""

    working_folder = Unicode(help="Where kernels start, if not beside their notebook.").tag(
        config=True
    )

    def __init__(self, **options: Any) -> None:
        self._folders: dict[str, Path] = {}
        self._crashed: set[str] = set()
        #: Why a kernel was ended, in a sentence for its page.
        self.endings: dict[str, str] = {}
        super().__init__(**options)

    async def start_kernel(self, **options: Any) -> str:  # type: ignore[override]
        """Start a kernel that knows its folder."""
        if options.get("kernel_id") in self._folders:  # it is running already
            return str(options["kernel_id"])
        folder = Path(tempfile.mkdtemp(prefix="visit-", dir=os.environ.get(SCRATCH_VARIABLE)))
        options["env"] = {**(options.get("env") or os.environ), SCRATCH_VARIABLE: str(folder)}
        if self.working_folder:
            options |= {"path": None, "cwd": self.working_folder}
        kernel_id = await super().start_kernel(**options)
        self._folders[kernel_id] = folder
        # A kernel that crashed is started again under the same name.
        self.add_restart_callback(kernel_id, partial(_empty, folder))
        self.add_restart_callback(kernel_id, partial(self._crashed.add, kernel_id))
        return kernel_id

    async def has_crashed(self, kernel_id: str) -> bool:
        """Whether a kernel has lost its widgets by dying, even if it was then started again."""
        kernel: Any = self.get_kernel(kernel_id) if kernel_id in self else None
        is_alive = kernel is not None and await kernel.is_alive()
        return not is_alive or kernel_id in self._crashed

    def kernel_model(self, kernel_id: str) -> Any:
        """Describe a kernel to its page, or say with status 410 why it was ended."""
        if kernel_id in self.endings and kernel_id not in self:
            raise web.HTTPError(410, self.endings[kernel_id])
        return super().kernel_model(kernel_id)

    async def restart_kernel(self, kernel_id: str, now: bool = False) -> None:  # type: ignore[override]
        """Restart a kernel at the user's wish, without its old files."""
        await super().restart_kernel(kernel_id, now=now)
        _empty(self._folders[kernel_id])

    def remove_kernel(self, kernel_id: str) -> Any:
        """Forget a kernel that has ended, and remove its files."""
        self._crashed.discard(kernel_id)
        if folder := self._folders.pop(kernel_id, None):
            shutil.rmtree(folder, ignore_errors=True)
        return super().remove_kernel(kernel_id)
