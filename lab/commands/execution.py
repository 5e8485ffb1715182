"""Runs a notebook to export or to serve it, so that it ends with every output or with an error."""

import asyncio
import os
import re
import tempfile
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from tqdm import tqdm

from lab.core.resources import SCRATCH_VARIABLE

#: Seconds for a finished cell's outputs to arrive. nbclient would drop them after 4.
OUTPUT_PATIENCE = 300


def _run_until_stopped(client: NotebookClient, **options: Any) -> None:
    """Run on a thread of its own, since on the main one nbclient takes over SIGINT and SIGTERM."""
    stopped = threading.Event()

    async def run() -> None:
        task = asyncio.ensure_future(client.async_execute(cleanup_kc=True, **options))
        # nbclient ends its kernel only if it is cancelled once the cells have begun.
        while not task.done() and not (stopped.is_set() and client.code_cells_executed):
            await asyncio.wait([task], timeout=0.1)
        if not task.done():
            client.shutdown_kernel = "immediate"
            task.cancel()
        await task

    def run_in_a_loop() -> None:
        # pyzmq cannot use the loop that Windows has by default, and warns about it.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(run())

    with ThreadPoolExecutor(1) as pool:
        try:
            running = pool.submit(run_in_a_loop)
            while not running.done():
                wait([running], 0.2)  # on Windows, Ctrl+C does not end an endless wait
        finally:
            stopped.set()
    running.result()


def execute(
    notebook: NotebookNode,
    path: Path,
    outcome: str = "no page was written",
    variables: Mapping[str, str] | None = None,
) -> None:
    """Fill in the outputs, with this Python and in the notebook's folder.

    An error names `outcome` as its consequence. `variables` join the kernel's environment.
    """
    language = notebook.metadata.get("kernelspec", {}).get("language", "python")
    if language.lower() != "python":
        raise ValueError(f"{path} is in {language}; only Python can be run. Run and save it first.")
    # With no folder to search, "python3" is the Python that runs this command.
    manager = AsyncKernelManager(
        kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[])
    )
    with (
        tqdm(desc=f"Running {path.name}", total=len(notebook.cells), disable=None) as progress,
        tempfile.TemporaryDirectory(prefix="stable-lab-", ignore_cleanup_errors=True) as scratch,
    ):
        reached = []

        def begin(cell: NotebookNode, cell_index: int) -> None:
            reached.append(f"Cell {cell_index + 1} of {path}")
            progress.update()

        client = NotebookClient(notebook, manager, store_widget_state=False, on_cell_start=begin)
        client.extra_arguments = ["--log-level=ERROR"]
        client.coalesce_streams = True
        client.iopub_timeout = OUTPUT_PATIENCE
        client.raise_on_iopub_timeout = True
        variables = {**os.environ, **(variables or {}), SCRATCH_VARIABLE: scratch}
        try:
            _run_until_stopped(client, cwd=str(path.resolve().parent), env=variables)
        except CellExecutionError as error:
            cause = re.sub(r"\x1b\[[\d;]*m", "", f"{error.ename}: {error.evalue}")
            raise ValueError(f"{reached[-1]} failed, so {outcome}. {cause}") from error
        except DeadKernelError as error:
            raise ValueError(f"{reached[-1]} ended Python, so {outcome}.") from error
        except CellTimeoutError as error:
            raise ValueError(
                f"{reached[-1]} ran, but its outputs had not all arrived after {OUTPUT_PATIENCE} "
                f"s, so {outcome}. Show fewer, or try again on a quieter computer."
            ) from error
