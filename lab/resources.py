"""Finds the folders that ship with the package."""

from pathlib import Path


def folder(name: str) -> Path:
    """A folder of files: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name
