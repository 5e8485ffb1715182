"""Knows a column of numbers that identify the rows, such as PatientID, StudentNo or Zip."""

import math
import re
from collections.abc import Sequence

from lab.tables.csv_cells import value

_THINGS = (
    "sample|patient|subject|student|participant|respondent|customer|client|user|employee|person"
    "|account|order|invoice|record|case|item|product|store|site|station|specimen|batch"
)
#: Headings, as `_words` spells them, that only identifiers have.
_CERTAIN = re.compile(
    rf"(?:.+ )?(?:id|identifier|zip(?: ?code)?|post(?:al)? ?code|plz|fips|sku|ean|upc|isbn|barcode"
    rf"|mrn|pmid|geoid)|id \D+|(?:{_THINGS}) ?(?:id|no|nr|num|number|code|key|#)"
)
#: Headings that a count may have too, as in "Cell number".
_POSSIBLE = re.compile(r".+ (?:no|num|number)|(?:.+ )?(?:code|key|serial|phone|#)|.*(?:nr|nummer)")


def _words(heading: str) -> str:
    """A heading as lower-case words, without a remark in brackets. NO stays, as it is a gas."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?=#)", " ", heading[:100].partition("(")[0])
    words = re.findall(r"[^\W_]+|#", spaced)
    is_gas = words[-1:] == ["NO"] and not heading.isupper()
    return " ".join(words) if is_gas else " ".join(words).lower()


def is_heading(heading: str) -> bool:
    """Whether identifiers may stand under this heading."""
    return bool(_CERTAIN.fullmatch(_words(heading)) or _POSSIBLE.fullmatch(_words(heading)))


def _whole_numbers(cells: Sequence[str]) -> list[int]:
    """The numbers among the cells, if all are whole; otherwise none."""
    numbers = [x for x in map(value, cells) if x is not None and not math.isnan(x)]
    return [int(x) for x in numbers] if all(x >= 0 and x.is_integer() for x in numbers) else []


def is_column(heading: str, cells: Sequence[str]) -> bool:
    """Whether both the heading and the numbers are those of identifiers.

    A bare "Patient" is accepted here, but only the first column is asked about with such a
    heading: elsewhere it may be data, beside "Control".
    """
    is_named = is_heading(heading) or re.fullmatch(_THINGS, _words(heading))
    if not is_named or not (numbers := _whole_numbers(cells)):
        return False
    if _CERTAIN.fullmatch(_words(heading)):
        return True
    digits = {len(str(number)) for number in numbers}
    is_count_of_rows = len(set(numbers)) == len(numbers) and max(numbers) <= 2 * len(numbers)
    return is_count_of_rows or (len(digits) == 1 and min(digits) > 2)


def looks_like(cells: Sequence[str]) -> bool:
    """Whether these are distinct whole numbers of one length, as codes are and counts seldom."""
    numbers = _whole_numbers(cells)
    digits = {len(str(number)) for number in numbers}
    return len(set(numbers)) == len(numbers) > 4 and len(digits) == 1 and min(digits) > 3
