"""The package's version, and the folders that ship with it."""

from pathlib import Path

VERSION = "0.5.0"
#: Names the folder for a kernel's uploads and results. Whoever starts the kernel removes it.
SCRATCH_VARIABLE = "STABLE_LAB_SCRATCH"


def folder(name: str) -> Path:
    """A folder of files: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent.parent
    return package / name if (package / name).is_dir() else package.parent / name
