"""Which columns of a table are labels, which are data, and which are left out."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lab.tables import csv_layout, identifiers
from lab.tables.csv_cells import FileRow, value
from lab.tables.table import Table, checked, require_size


class Roles(NamedTuple):
    """Positions in a file, from 0. With no `labels`, the first of `rest` may yet prove to be."""

    labels: list[int]
    rest: list[int]
    notes: list[str]
    headed: bool = False  # a column was known by its heading, so the first row holds headings


def title(headings: Sequence[str], at: int) -> str:
    """A column by its number, and by its heading if that is a word."""
    return str(at + 1) + (f" (“{headings[at]:.24}”)" if value(headings[at]) is None else "")


def chosen(option: str, text: str, headings: Sequence[str]) -> list[int]:
    """The positions that a text such as "1, 3-5, Date" names. A whole number is a position."""
    found: list[int] = []
    whole = text.strip() in headings  # a heading may have a comma in it
    for word in filter(None, map(str.strip, [text] if whole else text.split(","))):
        span = re.fullmatch(r"(\d{1,9})(?: *[-–] *(\d{1,9}))?", word)
        first, final = (int(span[1]), int(span[2] or span[1])) if span else (0, 0)
        if 1 <= first <= final <= len(headings):
            found += range(first - 1, final)
        elif word in headings:
            found += [at for at, heading in enumerate(headings) if heading == word]
        else:
            raise ValueError(
                f"{option}: there is no column “{word:.40}”. Give headings, or numbers from 1 to "
                f"{len(headings)}, with commas between them, as in “1, 3-5”."
            )
    return list(dict.fromkeys(found))


def _asked(
    name: str, labels: str, skip: str, headings: Sequence[str]
) -> tuple[list[int], list[int]]:
    """The columns of labels, and those that may be data."""
    named = chosen(f"{name}, Label columns (label_columns=)", labels, headings)
    taken = {*named, *chosen(f"{name}, Leave out (skip_columns=)", skip, headings)}
    rest = [at for at in range(len(headings)) if at not in taken]
    if not rest:
        raise ValueError(f"{name}: no column is left for the data. Name fewer columns.")
    return named, rest


def _skipped(reason: str, headings: Sequence[str], positions: list[int]) -> list[str]:
    names = ", ".join(title(headings, at) for at in positions[:5]) + "…" * (len(positions) > 5)
    return [f"Skipped as {reason}: column {names}."] if positions else []


def doubtful(lines: list[FileRow], data: Sequence[int]) -> list[str]:
    """A note on the columns of `data` that may be labels: a Year, or a lone column of codes."""
    headings = lines[0].cells
    coded = [
        at for at in data[:20] if identifiers.looks_like([line.cells[at] for line in lines[1:200]])
    ]
    found = [
        title(headings, at) for at in data if csv_layout.names_rows(headings[at]) or coded == [at]
    ]
    if not found:
        return []
    return [
        f"Fitted as data: column {', '.join(found[:5])}. If that names the rows, click it among "
        "the first cells, or set Label columns."
    ]


def _beside_the_table(lines: list[FileRow]) -> list[int]:
    """The mostly empty columns without a heading, beyond an empty column to the table's right."""
    headings = lines[0].cells
    if not csv_layout.mostly_text(headings):
        return []
    aside: list[int] = []
    for at in range(len(headings) - 1, 0, -1):
        filled = sum(bool(line.cells[at]) for line in lines)
        if headings[at] or 2 * filled >= len(lines):
            break
        if not filled and aside:
            return sorted(aside)
        if filled:
            aside.append(at)
    return []


def roles(name: str, lines: list[FileRow], labels: str, skip: str, guess: bool) -> Roles:
    """What the user named, and otherwise what the cells show. `guess` also judges by headings."""
    headings = lines[0].cells
    named, rest = _asked(name, labels, skip, headings)

    def cells(at: int) -> list[str]:
        return [line.cells[at] for line in lines[1:]]

    aside = [at for at in _beside_the_table(lines) if at in rest] if guess else []
    rest = [at for at in rest if at not in aside]
    empty = [at for at in rest if not any(line.cells[at] for line in lines[1:])]
    empty = [at for at in empty if len(lines) > 1 and value(headings[at]) is None]
    rest = [at for at in rest if at not in empty and any(line.cells[at] for line in lines)]
    if not rest:
        raise ValueError(f"{name} holds no table of numbers: its columns of data are empty.")
    notes = _skipped("empty", headings, empty) + _skipped("remarks", headings, aside)
    words = [at for at in rest[0 if named else 1 :] if csv_layout.is_words(cells(at))]
    rest = [at for at in rest if at not in words]
    if named:
        return Roles(named, rest, notes + _skipped("text", headings, words))

    if words and headings[rest[0]] and not csv_layout.mostly_text(cells(rest[0])):
        rest.insert(0, words.pop(0))
    headed = [at for at in rest if at == rest[0] or identifiers.is_heading(headings[at])]
    codes = [at for at in headed if guess and identifiers.is_column(headings[at], cells(at))]
    if len(codes) == len(rest) - csv_layout.mostly_text(cells(rest[0])):
        codes = []  # nothing else could be the data
    heading = headings[rest[0]]
    if codes and heading and not csv_layout.names_rows(heading):
        if not (
            csv_layout.mostly_text(cells(rest[0])) or csv_layout.is_axis(heading, cells(rest[0]))
        ):
            rest.insert(0, rest.pop(rest.index(codes[0])))
    first = rest[0]
    beside = csv_layout.describing(lines, rest) if guess else []
    beside = sorted({*beside, *codes} - {first})
    rest = [at for at in rest if at not in beside]
    counts = not headings[first] and cells(first) == list(map(str, range(len(lines) - 1)))
    if beside and counts and csv_layout.is_axis(headings[beside[0]], cells(beside[0])):
        named = beside[:1]  # pandas wrote its own index before the real one
    elif csv_layout.mostly_text(cells(first)) and len(set(cells(first))) < len(lines) - 1:
        named = [first, *words, *beside] if words or beside else []
    notes += _skipped("text", headings, [at for at in words if at not in named])
    if unused := [at for at in beside if at not in named]:
        notes += _skipped("labels", headings, unused)
        notes[-1] += " If that is data, set Label columns."
    return Roles(named, rest[1:] if named else rest, notes, headed=bool(beside or codes))


def narrowed(table: Table, labels: str, skip: str) -> Table:
    """The same choice of columns, in a matrix that came with no cells of text."""
    if not (labels or skip):
        return table
    named, rest = _asked(table.name, labels, skip, table.columns)
    require_size(table.name, (len(table.rows), len(rest)))
    rows = tuple(" ".join(f"{x:.12g}" for x in row) for row in table.values[:, named])
    return checked(
        replace(
            table,
            values=np.ascontiguousarray(table.values[:, rest]),
            rows=rows if named else table.rows,
            columns=tuple(table.columns[at] for at in rest),
            label_columns=tuple(title(table.columns, at) for at in named),
            numbers=((), tuple(at + 1 for at in rest)),
        )
    )
