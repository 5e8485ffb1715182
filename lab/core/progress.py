"""A progress bar for work that knows only the fraction of it that is done."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def fraction_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Show a bar, and give the function that moves it to a fraction from 0 to 1."""
    from tqdm.auto import tqdm  # which is slow to import in a notebook

    with tqdm(desc=label, total=1, bar_format="{l_bar}{bar}| {elapsed}<{remaining}") as bar:
        yield lambda done: bar.update(done - bar.n)
