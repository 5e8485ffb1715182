"""Where a visitor has been in the dashboard, and which copy of a tab's state is current.

A tab's state has versions. Try and Load begin a new one, and every other change overwrites the
present one. An entry of the page's history holds no state of its own: it names the tab on show, and
a version of each tab. So Back undoes a Try or a change of tab, and never brings older settings.

`static/modules/address.js` is the other half. The page stores a document beside each version. That
outlives the kernel but cannot name an upload, and is read only if the kernel lacks the version.
"""

import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any

from lab.panels.app import settings_json
from lab.panels.app.settings_json import Setup

#: The setup of every tab that has been opened. The one on show comes first.
Place = list[Setup]
MOST = 100  # browsers keep about as many entries


def _new_name() -> str:
    return secrets.token_hex(8)


class Places:
    """The versions of the tabs, and those that each entry of the page's history names."""

    def __init__(self, send: Callable[[dict[str, Any]], None]) -> None:
        self._send = send
        self._setups: dict[str, Setup] = {}  # by version
        self._entries: dict[str, list[str]] = {}
        self._present: dict[str, str] = {}  # each tab's version
        self._documents: dict[str, tuple[Setup, str]] = {}  # each tab's latest
        #: The page's name for the entry on show. It is empty where the address is not ours.
        self.entry = ""

    def begin_version(self, tab: str) -> None:
        """Keep a tab's present state for Back, as another is about to replace it."""
        self._present[tab] = _new_name()

    def arrive(
        self,
        entry: str,
        texts: Sequence[str],
        versions: Sequence[str],
        read: Callable[[str], Setup],
    ) -> tuple[str, Place]:
        """Go to an entry. Return its tab, or "", and the setups that replace the present ones."""
        self.entry = entry
        known = self._entries.get(entry)
        if known and all(version in self._setups for version in known):
            texts, versions = [""] * len(known), known
        tabs: list[str] = []
        changed: Place = []
        for text, given in zip_longest(texts, versions[: len(texts)]):
            version = str(given or _new_name())
            try:
                setup = self._setups.get(version) or read(text)
            except ValueError:
                if tabs:  # one hidden tab's loss must not cost the rest
                    continue
                raise
            tabs.append(setup.panel)
            if version != self._present.get(setup.panel):
                self._present[setup.panel] = version
                changed.append(setup)
        return next(iter(tabs), ""), changed

    def record(self, place: Place, new_entry: bool) -> None:
        """Note where the visitor is now, and tell the page."""
        if new_entry:
            self.entry = _new_name()
        versions = [self._present.setdefault(setup.panel, _new_name()) for setup in place]
        self._setups |= dict(zip(versions, place, strict=True))
        self._entries[self.entry] = versions
        if len(self._entries) > MOST:
            del self._entries[next(iter(self._entries))]
            named = {version for each in self._entries.values() for version in each}
            self._setups = {key: setup for key, setup in self._setups.items() if key in named}
        with suppress(ValueError):  # an object of the notebook's has no address
            text, *others = map(self._document, place)
            stored = {"entry": self.entry, "text": text, "others": others, "versions": versions}
            self._send({"kind": "place", "push": new_entry} | stored)

    def forget(self, source: str) -> None:
        """An upload is gone, so the versions that had it must be read from their documents."""
        self._setups = {
            version: setup
            for version, setup in self._setups.items()
            if source not in setup.settings.sounds()
        }

    def _document(self, setup: Setup) -> str:
        if setup.panel not in self._documents or self._documents[setup.panel][0] != setup:
            self._documents[setup.panel] = setup, settings_json.for_address(setup)
        return self._documents[setup.panel][1]
