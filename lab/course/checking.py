"""Checks that give a hint and let the notebook run on, but fail outright when it is graded."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

#: nbgrader sets the first while it validates or grades. The second is for any other grader.
STRICT_VARIABLES = ("NBGRADER_EXECUTION", "STABLE_LAB_STRICT")


@contextmanager
def check(hint: str) -> Iterator[None]:
    """Run assertions on an answer, and print whether they hold.

    Parameters
    ----------
    hint : str
        What to tell a student whose answer is missing or wrong.

    Examples
    --------
    >>> with check("Add them."):
    ...     assert 1 + 1 == 3, "The sum is too small."
    ✗ Not right yet. The sum is too small.
    Hint: Add them.
    """
    try:
        yield
    except Exception as error:
        if isinstance(error, NotImplementedError):
            print("○ Not answered yet.")
        elif isinstance(error, AssertionError):
            print(f"✗ Not right yet. {str(error).strip()}".strip())
        else:
            print(f"✗ Your answer raised {type(error).__name__}: {error}")
        print(f"Hint: {hint}")
        if any(map(os.environ.get, STRICT_VARIABLES)):
            raise
    else:
        print("✓ Correct.")


@contextmanager
def attempt() -> Iterator[None]:
    """Run code that uses an answer. If the answer is still blank, say so and go on.

    Examples
    --------
    >>> with attempt():
    ...     raise NotImplementedError
    ○ Answer the exercise above, then run this cell again.
    """
    try:
        yield
    except NotImplementedError:
        print("○ Answer the exercise above, then run this cell again.")
