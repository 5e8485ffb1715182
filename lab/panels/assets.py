"""The panels' scripts and style."""

from pathlib import Path


def static(*names: str) -> str:
    """Files from static/, joined. A widget loads one module, so its scripts share a scope."""
    return "\n".join((Path(__file__).parent / "static" / name).read_text("utf-8") for name in names)
