"""Large values that are kept only to save time, and that can be given up to save memory."""

import ctypes
import gc
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
_clearers: list[Callable[[], None]] = []


def on_release(clear: Callable[[], None]) -> None:
    """Have `release` call this."""
    _clearers.append(clear)


def recent(count: int) -> Callable[[Function], Function]:
    """As `lru_cache`, for a function whose arguments or results hold many numbers."""

    def decorate(function: Function) -> Function:
        cached = lru_cache(count)(function)
        on_release(cached.cache_clear)
        return cast(Function, cached)

    return decorate


def forget_derived(thing: object) -> None:
    """Drop the cached properties of a dataclass and of all that it holds. They return on use."""
    if isinstance(thing, dict):
        for each in list(thing.values()):
            forget_derived(each)
    elif is_dataclass(thing) and not isinstance(thing, type):
        for name in list(vars(thing)):
            if isinstance(getattr(type(thing), name, None), cached_property):
                vars(thing).pop(name, None)
        for field in fields(thing):
            forget_derived(getattr(thing, field.name))


def release() -> None:
    """Empty the caches, and give free memory back to the system, as glibc does only if asked."""
    for clear in _clearers:
        clear()
    gc.collect()
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)
