"""Where a live page has its results: inside itself, or in a folder from which it loads them.

A page that is opened from disk may load scripts but no other files, so each file of that folder is
a script which hands over some blobs. Blobs that the same results need share a file.
"""

import base64
import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from lab.audio.writing import draft_of
from lab.commands.pages.media import LIMIT
from lab.commands.pages.page import Page
from lab.panels.stored.compression import deflated
from lab.panels.stored.result import Json, keep

FOLDER = "stable-lab-results"
_NAME = re.compile(r"[0-9a-f]{16}")
#: The results of each panel, by the panel's name.
Results = dict[str, list[Json]]


def as_text(size: int) -> int:
    """Derived: the room that so many bytes take in base64."""
    return size * 4 // 3


def _text(value: Any) -> str:
    """JSON that can stand inside a script element, whatever a user's text holds."""
    return json.dumps(value, separators=(",", ":")).replace("<", r"\u003c")


def _blobs_of(value: Any) -> set[str]:
    if isinstance(value, dict):
        is_blob = _NAME.fullmatch(str(value.get("blob")))  # a user's label could be that word
        return {value["blob"]} if is_blob else _blobs_of(list(value.values()))
    return set().union(*map(_blobs_of, value)) if isinstance(value, list) else set()


def _stored(result: Json, blobs: Path) -> tuple[str, set[str]]:
    """The blob that holds a result, and all that the result needs."""
    name = keep(blobs, deflated(_text(result).encode()))
    return name, {name, *_blobs_of(result)}


def _contents(names: set[str], blobs: Path) -> dict[str, str]:
    return {name: base64.b64encode((blobs / name).read_bytes()).decode() for name in sorted(names)}


def pointing(
    made: Page, outlines: Mapping[str, Json], entries: Results, blobs: Json | None = None
) -> Page:
    """A page that says what its panels are, and where their results lie."""
    if not outlines:
        return made
    panels = {name: outline | {"results": entries[name]} for name, outline in outlines.items()}
    data = _text({"panels": panels, "folder": FOLDER, "blobs": blobs or {}})
    head, end, tail = made.html.rpartition("</body>")
    element = f'<script type="application/json" id="stable-lab-data">{data}</script>'
    return replace(made, html=head + element + end + tail)


def _components(result: Json) -> list[str]:
    tracks = result.get("last", {}).get("tracks", {})
    return [name for name, track in tracks.items() if track["part"]]


def _ever_smaller(results: list[Json]) -> Iterator[str]:
    """Take away what matters least, in place. After each step, yield all that has been taken."""
    yield ""
    timed = [result for result in results if result.get("earlier")]
    for result in timed:
        result["earlier"] = [state | {"tracks": {}} for state in result["earlier"]]
    taken = ["earlier iterations have no sound of their own"] if timed else []
    yield "".join(taken)
    for stride in (2, 3) if timed else ():
        for result in timed:
            result["earlier"] = result["earlier"][::stride]
        taken = ["only a few earlier iterations are kept, with no sound of their own"]
        yield "".join(taken)
    largest_first = sorted(results, key=lambda result: -len(_components(result)))
    for count, result in enumerate(filter(_components, largest_first), 1):
        silenced = _components(result)
        tracks = {name: t for name, t in result["last"]["tracks"].items() if name not in silenced}
        result["last"] = result["last"] | {"tracks": tracks}
        result["caution"] = "To keep this page small, it has no sound of this result's components."
        silent = f"the components cannot be heard in {count} of the results of the highest rank"
        yield ", and ".join([*taken, silent])


def inside(made: Page, outlines: Mapping[str, Json], results: Results, blobs: Path) -> Page | None:
    """A page that holds its results and is under the limit, or None if there can be none."""
    results = {name: [dict(result) for result in each] for name, each in results.items()}
    for taken in _ever_smaller([result for each in results.values() for result in each]):
        stored = {name: [_stored(r, blobs) for r in each] for name, each in results.items()}
        needed = {blob for each in stored.values() for _, names in each for blob in names}
        entries = {n: [{"blob": blob, "files": []} for blob, _ in s] for n, s in stored.items()}
        whole = pointing(made, outlines, entries, _contents(needed, blobs))
        if len(whole.html.encode()) < 0.99 * LIMIT:  # under it also when the size is rounded
            note = f"To fit one file, {taken}. Fewer results or a shorter sound would keep all."
            return replace(whole, notes=(*whole.notes, note)) if taken else whole
    return None


@contextmanager
def beside(folder: Path, results: Results, blobs: Path) -> Iterator[Results]:
    """Write the files of some results, and give each result's entry for its page.

    A file is named by its content, so a page that is about to be replaced works until it is.
    """
    stored = {(n, i): _stored(r, blobs) for n, each in results.items() for i, r in enumerate(each)}
    users, groups = defaultdict(list), defaultdict(set)
    for place, (_, needed) in stored.items():
        for blob in needed:
            users[blob].append(place)
    for blob, places in users.items():
        groups[tuple(places)].add(blob)
    entries: Results = {name: [] for name in results}
    for (name, _), (blob, _) in stored.items():
        entries[name].append({"blob": blob, "files": []})
    try:
        size = 0
        for sharers, group in groups.items():
            file = hashlib.sha256("".join(sorted(group)).encode()).hexdigest()[:16]
            (folder / FOLDER).mkdir(parents=True, exist_ok=True)
            with draft_of(target := folder / FOLDER / f"{file}.js") as draft:
                size += draft.write_text(f"stableLabBlobs({_text(_contents(group, blobs))});\n")
                draft.replace(target)
            for name, index in sharers:
                entries[name][index]["files"].append(file)
        yield entries
        if groups:
            print(f"Wrote {folder / FOLDER} ({max(size / 1e6, 0.1):.1f} MB). The pages need it.")
    finally:
        _remove_unused(folder)


def _remove_unused(folder: Path) -> None:
    """Delete the files of results that no page in `folder` names."""
    pages = (path.read_text("utf-8", "replace") for path in folder.glob("*.htm*") if path.is_file())
    named = {name for text in pages for name in _NAME.findall(text)}
    for file in folder.glob(f"{FOLDER}/*.js"):
        if _NAME.fullmatch(file.stem) and file.stem not in named:
            file.unlink()
    with suppress(OSError):  # it is not empty
        (folder / FOLDER).rmdir()
