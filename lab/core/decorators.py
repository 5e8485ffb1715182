"""What public names share: a signature that reads, and a helpful word on a misspelt keyword."""

import difflib
import inspect
import re
from collections.abc import Callable, Collection
from functools import wraps
from typing import Any, TypeVar, cast

Public = TypeVar("Public", bound=Callable[..., Any])

#: What scikit-learn, librosa and SciPy call our arguments, where no spelling leads to ours.
_OTHER_WORDS = {
    "n_components": "rank",
    "beta_loss": "divergence",
    "random_state": "seed",
    "rng": "seed",
    "sample_rate": "sr",
    "samplerate": "sr",
    "fs": "sr",
    "y": "samples",
}
_SECTION = re.compile(r"^Parameters\n-+\n(.*?)(?:\n\n|\Z)", re.M | re.S)


def nearest(word: Any, known: Collection[Any]) -> str:
    """A sentence that suggests the name in `known` that `word` may be a slip for, or nothing."""
    names = {name.lower(): name for name in known if isinstance(name, str)}
    near = difflib.get_close_matches(word.lower(), names, 1) if isinstance(word, str) else []
    return f" Did you mean {names[near[0]]!r}?" if near else ""


def suggestion(word: str, known: Collection[str]) -> str:
    """A sentence on the keyword in `known` that was meant, or else on all of them."""
    ours = _OTHER_WORDS.get(word)
    hint = nearest(ours if ours in known else word, known)
    return hint or f" It takes {', '.join(known) or 'no arguments'}."


def _guarded(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    signature = inspect.signature(function)
    known = [word for word in signature.parameters if word != "self"]

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        for word in keywords:
            if word not in known:
                hint = suggestion(word, known)
                raise TypeError(f"{name}() got an unexpected keyword argument {word!r}.{hint}")
        return function(*arguments, **keywords)

    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    call.__dict__["__signature__"] = inspect.Signature(bare)
    return call


def public(thing: Public) -> Public:
    """Make a function, or a class's constructor, answer a misspelt keyword with the nearest name.

    Help shows its signature without the annotations, which would bury the names and defaults. The
    docstring gives the types in words, and type checkers still see the annotations.
    """
    if isinstance(thing, type):
        kind: Any = thing
        kind.__init__ = _guarded(kind.__init__, kind.__name__)
        return cast(Public, kind)
    return cast(Public, _guarded(thing, thing.__qualname__))


def _entries(function: Callable[..., Any]) -> dict[str, str]:
    """The entries under "Parameters" in a docstring, by the name of each argument."""
    section = _SECTION.search(inspect.getdoc(function) or "")
    entries = re.split(r"\n(?=\S)", section[1]) if section else []
    return {name: entry for entry in entries for name in entry.partition(" :")[0].split(", ")}


def share_arguments(source: Callable[..., Any], *others: Callable[..., Any]) -> None:
    """Document the arguments that `others` leave out of their docstrings as `source` does."""
    for other in others:
        if text := inspect.getdoc(other):  # there is none under python -OO
            entries = _entries(source) | _entries(other)
            wanted = dict.fromkeys(entries[name] for name in inspect.signature(other).parameters)
            section = "\n".join(["Parameters", "----------", *wanted])
            parts = re.split(r"^(?=\w+\n-{3,}$)", _SECTION.sub("", text), maxsplit=1, flags=re.M)
            other.__doc__ = f"{parts[0]}{section}\n\n{''.join(parts[1:])}"
