"""Where a visitor has been in the dashboard, for the address and the Back button.

`static/modules/address.js` is the other half. The page stores documents, which outlive the kernel
but cannot name an upload. While the kernel lives, it remembers each place as it really was.
"""

import secrets
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from lab.panels.app import settings_json
from lab.panels.app.settings_json import Setup

#: The setup of every tab that has been opened. The one on show comes first.
Place = list[Setup]
MOST = 100  # browsers keep about as many entries


class Places:
    """A place for each entry of the page's history."""

    def __init__(self, send: Callable[[dict[str, Any]], None]) -> None:
        self._send = send
        self._places: dict[str, Place] = {}
        self._documents: dict[str, tuple[Setup, str]] = {}  # each tab's latest
        #: The page's name for the entry on show. It is empty where the address is not ours.
        self.entry = ""

    def recall(self, entry: str) -> Place | None:
        """The place of an entry, if this kernel has seen it."""
        return self._places.get(entry)

    def record(self, place: Place, new_entry: bool) -> None:
        """Tell the page where the visitor is now."""
        if new_entry:
            self.entry = secrets.token_hex(8)
        self._places[self.entry] = place
        if len(self._places) > MOST:
            del self._places[next(iter(self._places))]
        with suppress(ValueError):  # an object of the notebook's has no address
            text, *others = map(self._document, place)
            stored = {"entry": self.entry, "text": text, "others": others}
            self._send({"kind": "place", "push": new_entry} | stored)

    def forget(self, source: str) -> None:
        """An upload is gone, so the places that had it must be read from their documents."""
        self._places = {
            entry: place
            for entry, place in self._places.items()
            if not any(source in setup.settings.sounds() for setup in place)
        }

    def _document(self, setup: Setup) -> str:
        if setup.panel not in self._documents or self._documents[setup.panel][0] != setup:
            self._documents[setup.panel] = setup, settings_json.for_address(setup)
        return self._documents[setup.panel][1]
