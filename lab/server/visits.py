"""Counts the visitors of a served page, turns away those beyond a limit, and ends idle kernels."""

import asyncio
import secrets
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import psutil
from tornado import ioloop, web
from voila.tornado.handler import TornadoVoilaHandler

#: Measured: a kernel after every panel, as in docs/performance.md, with the model of hearing.
VISITOR_BYTES = 600e6
MEMORY_SHARE = 0.8  # a choice: the rest is left to the system and the server
ABANDONED_SECONDS = 60  # a choice: so long may a kernel have no page, as in a cut of the network
RETRY_SECONDS = 10
COOKIE = "stable-lab-visitor"
REPLACED = "This visit has ended, because the server was full and you opened another page of it."
ABANDONED = "This visit has ended, because its connection was lost for too long."
# A refresh in a <meta> element would only scroll, if the address has a fragment.
_FULL = f"""<!doctype html><html lang="en"><meta charset="utf-8">
<script>setTimeout(() => location.reload(), {1000 * RETRY_SECONDS})</script>
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark"><link rel="icon" href="data:,">
<title>Stable Lab is full</title>
<body style="font: 18px/1.5 sans-serif; max-width: 30em; margin: 15vh auto; padding: 1em">
<h1>Stable Lab is full</h1>
<p>Every place is taken. Leave this page open: it tries again every {RETRY_SECONDS} seconds, and
opens when somebody leaves.</p></body></html>"""


def _memory_limit_files(root: Path) -> Iterator[Path]:
    """Where Linux keeps the limits of this process's control groups, and of those above them."""
    mount = root / "sys/fs/cgroup"
    with suppress(OSError):  # other systems have no control groups
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for each in (group, *group.parents):
                if not controllers:  # version 2
                    yield mount / each / "memory.max"
                elif "memory" in controllers.split(","):  # version 1
                    yield mount / "memory" / each / "memory.limit_in_bytes"


def memory_bytes(root: Path = Path("/")) -> int:
    """This computer's memory, or its container's if that is less."""
    total = int(psutil.virtual_memory().total)
    for file in _memory_limit_files(root):
        with suppress(OSError, ValueError):  # the file says "max" where there is no limit
            total = min(total, int(file.read_text()))
    return total


def usual_limit() -> int:
    """How many visitors the memory has room for, beside the kernel that is preheated."""
    return max(1, int(MEMORY_SHARE * memory_bytes() / VISITOR_BYTES) - 1)


@dataclass(eq=False)
class Visit:
    """One loading of the page, by one browser."""

    visitor: str
    kernel_id: str | None = None
    is_loading: bool = True
    seen: float = field(default_factory=time.monotonic)  # when it last had a page


class Visits:
    """The visits of one server. `kernels` is its manager of kernels."""

    def __init__(self, kernels: Any, most: int) -> None:
        self._kernels = kernels
        self._most = most
        self._visits: list[Visit] = []
        self._timer = ioloop.PeriodicCallback(self.end_abandoned, 1000 * RETRY_SECONDS)
        #: A browser's pages load one after another, so that quick reloads start few kernels.
        self.turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    def _present(self) -> list[Visit]:
        self._visits = [v for v in self._visits if v.is_loading or v.kernel_id in self._kernels]
        return self._visits

    def _has_page(self, visit: Visit) -> bool:
        return visit.is_loading or self._kernels.kernel_model(visit.kernel_id)["connections"] > 0

    def _replaceable(self, visitor: str) -> Visit | None:
        """A visit that a reload has left behind, or else the visitor's own latest."""
        visits = self._present()
        for index, visit in enumerate(visits):
            later = [visitor, *(each.visitor for each in visits[index + 1 :])]
            if visit.visitor in later and not self._has_page(visit):
                return visit
        return next((visit for visit in reversed(visits) if visit.visitor == visitor), None)

    async def admit(self, visitor: str) -> Visit | None:
        """A new visit, or None if there is no room."""
        if not self._timer.is_running():
            self._timer.start()
        replaced = None
        if len(self._present()) >= self._most and not (replaced := self._replaceable(visitor)):
            return None
        self._visits.append(visit := Visit(visitor))
        if replaced:
            await self.end(replaced, REPLACED)
        return visit

    async def end(self, visit: Visit, reason: str = "") -> None:
        """End a visit and its kernel. If its page asks, it is told the `reason`."""
        self._visits = [each for each in self._visits if each is not visit]
        if visit.kernel_id in self._kernels:
            if reason:
                self._kernels.endings[visit.kernel_id] = reason
            with suppress(Exception):  # its page may be ending it at the same moment
                await self._kernels.shutdown_kernel(visit.kernel_id, now=True)

    async def end_abandoned(self) -> None:
        """End the kernels whose page went without a word, or never arrived."""
        now, visits = time.monotonic(), list(self._present())
        for visit in filter(self._has_page, visits):
            visit.seen = now
        for visit in visits:
            if now - visit.seen > ABANDONED_SECONDS:
                await self.end(visit, ABANDONED)


class _KernelsOf:
    """The manager of kernels as one request sees it. It notes which kernel the visit gets."""

    def __init__(self, visit: Visit, kernels: Any) -> None:
        self._visit, self._kernels = visit, kernels

    def __getattr__(self, name: str) -> Any:
        return getattr(self._kernels, name)

    async def start_kernel(self, **options: Any) -> str:
        self._visit.kernel_id = kernel_id = str(await self._kernels.start_kernel(**options))
        return kernel_id

    async def get_rendered_notebook(self, **options: Any) -> Any:
        task, cells, kernel_id = await self._kernels.get_rendered_notebook(**options)
        if await self._kernels.has_crashed(kernel_id):  # taking it has started the next one
            task.cancel()
            with suppress(Exception):  # Jupyter may have given it up already
                await self._kernels.shutdown_kernel(kernel_id, now=True)
            task, cells, kernel_id = await self._kernels.get_rendered_notebook(**options)
        self._visit.kernel_id = kernel_id
        # A preheated kernel's wait would count as idle time, and it could end as its page loads.
        self._kernels.get_kernel(kernel_id).last_activity = datetime.now(UTC)
        return task, cells, kernel_id


class VisitedPage(TornadoVoilaHandler):
    """Voilà's page, for the visitors whom `settings["visits"]` admits."""

    _visit: Visit | None = None
    _is_left = False

    @property
    def kernel_manager(self) -> Any:
        kernels = self.settings["kernel_manager"]
        return _KernelsOf(self._visit, kernels) if self._visit else kernels

    def on_connection_close(self) -> None:
        self._is_left = True
        super().on_connection_close()

    @web.authenticated
    async def get(self, path: str | None = None) -> None:
        if path:  # a file, for which no kernel starts
            await super().get(path)
            return
        visits: Visits = self.settings["visits"]
        visitor = (self.get_cookie(COOKIE) or secrets.token_hex(16))[:32]
        self.set_cookie(COOKIE, visitor, httponly=True, samesite="Lax")
        async with visits.turns[visitor]:
            if self._is_left:
                return
            if (visit := await visits.admit(visitor)) is None:
                self.set_status(503)
                self.set_header("Retry-After", RETRY_SECONDS)
                self.set_header("Cache-Control", "no-store")
                self.write(_FULL)
                return
            self._visit = visit
            try:
                await super().get(path)
            finally:
                visit.is_loading, visit.seen = False, time.monotonic()
                if self._is_left:
                    await visits.end(visit)
