"""Runs a file command over several files."""

import glob
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path


def expanded(words: Sequence[Path]) -> list[Path]:
    """The files that the words name. The shells of Windows leave * and ? to the program."""
    files: list[Path] = []
    for path in words:
        wild = not os.path.lexists(path) and not set(str(path)).isdisjoint("*?")
        matches = sorted(glob.glob(str(path).replace("[", "[[]"))) if wild else []
        files += map(Path, matches) if matches else [path]
    return files


def distinct_stems(files: Sequence[Path]) -> list[str]:
    """A name for each file's results. Files that share a name get NAME, NAME-2 and so on."""
    stems: list[str] = []
    for file in files:
        stem, number = file.stem, 1
        while stem.casefold() in map(str.casefold, stems):
            stem = f"{file.stem}-{(number := number + 1)}"
        stems.append(stem)
    return stems


def names_a_folder(out: str | None) -> bool:
    """Whether `--out` is a folder, present or to be made, and not the name of a result."""
    place = Path(out or ".").expanduser()
    return place.is_dir() or not place.suffix or str(out).endswith(("/", os.sep))


def targets(files: Sequence[Path], out: str | None, ending: str) -> list[Path]:
    """Where each result goes. `out` is a folder, or for one file it may be the result's name."""
    place = Path(out or ".").expanduser()
    if names_a_folder(out):
        return [place / (stem + ending) for stem in distinct_stems(files)]
    if len(files) > 1:
        raise ValueError(f"--out must be a folder for several files; {place} names one file.")
    return [place]


def run_each(
    files: Sequence[Path], results: Sequence[Sequence[Path]], job: Callable[[int], object]
) -> None:
    """Call job(i) for each file, going on past a bad one. Then raise an error that lists those."""
    inputs, failures = {file.resolve() for file in files}, []
    for index, file in enumerate(files):
        try:
            for path in results[index]:
                if path.resolve() in inputs - {file.resolve()}:
                    raise ValueError(f"Its result would replace the input {path}. Use --out.")
            job(index)
        except Exception as error:  # whatever one file brings about, the others are still done
            if len(files) == 1:
                raise
            print(f"Skipped {file}.", file=sys.stderr)
            plain = isinstance(error, ValueError | OSError)
            failures.append(f"\n  {file}: {error if plain else repr(error)}")
    if failures:
        raise ValueError(f"{len(failures)} of {len(files)} files failed:{''.join(failures)}")
