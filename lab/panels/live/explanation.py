"""A panel's help in the form in which it travels to `static/modules/help.js`."""

from dataclasses import asdict
from functools import lru_cache
from typing import Any

from lab.core import perceptual
from lab.plots.spec.glossary import GLOSSARY
from lab.plots.spec.guide import Formula, Guide

_WITHOUT_HEARING = (
    "Hearing model",
    "is left out, because it is not installed. Where there is a build for your computer, "
    f"this command adds it: {perceptual.HOW_TO_GET}",
)


def encode_guide(guide: Guide) -> dict[str, Any]:
    """A subject's guide with the whole glossary, from which the page picks the words on show."""
    absent = [] if perceptual.available() else [_WITHOUT_HEARING]
    return asdict(guide) | {"glossary": list(GLOSSARY.items()), "absent": absent}


@lru_cache(maxsize=64)
def encode_formula(formula: Formula) -> dict[str, str]:
    """A formula as MathML, which browsers draw by themselves."""
    from latex2mathml.converter import convert  # slow to import, and needed only by an open drawer

    # Its parts are separate, so that a narrow page can break the line between them.
    parts = formula.tex.split(r"\quad")
    mathml = "".join(convert(rf"\displaystyle {part}") for part in parts)
    return {"mathml": mathml, "about": formula.about}
