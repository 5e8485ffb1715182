"""Writes the Python that defines a user's function and names its arguments."""

import ast
import inspect
import sys
import textwrap
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import ModuleType
from typing import Any

from lab.core import readable


def name_of(function: Callable[..., Any]) -> str:
    """The function's name, or "function" if it has none that code could use."""
    name = getattr(function, "__name__", "")
    return name if name.isidentifier() else "function"


def _import_of(name: str, value: Any) -> str:
    """The statement that imports a value under this name, or "" if none can."""
    if isinstance(value, ModuleType):
        return f"import {value.__name__}" + (f" as {name}" if name != value.__name__ else "")
    own, home = getattr(value, "__name__", ""), getattr(value, "__module__", None) or "__main__"
    parts = home.split(".")
    for module in (".".join(parts[:count]) for count in range(1, len(parts) + 1)):
        if home != "__main__" and vars(sys.modules.get(module, sys)).get(own, home) is value:
            return f"from {module} import {own}" + (f" as {name}" if name != own else "")
    return ""


def _source(function: Any) -> tuple[str, set[str]]:
    """A function's definition without its decorators, and the names in it; or nothing.

    A served notebook's code is never sent to its visitors.
    """
    if inspect.isfunction(function) and not readable.in_force():
        with suppress(OSError, SyntaxError, ValueError):
            lines, line = inspect.findsource(function)[0], function.__code__.co_firstlineno
            text = "".join(lines)
            (node,) = (
                each
                for each in ast.walk(ast.parse(text))
                if isinstance(each, ast.Lambda | ast.FunctionDef)
                and getattr(each, "name", "<lambda>") == function.__code__.co_name
                and min(part.lineno for part in [each, *getattr(each, "decorator_list", ())])
                == line
            )
            code = textwrap.dedent(ast.get_source_segment(text, node, padded=True) or "")
            if isinstance(node, ast.Lambda):
                code = f"function = {ast.unparse(node)}"
            vars(node).pop("decorator_list", None)
            return code, {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
    return "", set()


class Program:
    """Collects the imports that some expressions need, and the names that the user must define."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.name = name_of(function)
        self._imports: list[str] = []
        self._needed: list[str] = []
        self._known = dict(getattr(function, "__globals__", {}))
        if inspect.isfunction(function):
            self._known |= inspect.getclosurevars(function).nonlocals
        self._definition = ""
        names: set[str] = set()
        if not _import_of(self.name, function):
            self._definition, names = _source(function)
        if not self._definition:
            self._require(self.name, function)
        for name in sorted(names & self._known.keys() - {self.name}):
            if name not in function.__code__.co_varnames:
                self._require(name, self._known[name])

    def _require(self, name: str, value: Any) -> None:
        if statement := _import_of(name, value):
            self._imports.append(statement)
        else:
            self._needed.append(name)

    def expression(self, value: Any, otherwise: str) -> str:
        """Code for a value: a literal, the user's name for it, or the name `otherwise`."""
        with suppress(ValueError, SyntaxError, TypeError, MemoryError):
            if isinstance(value, str | int | float | tuple | list | dict | None):
                ast.literal_eval(text := repr(value))
                return text
        names = (name for name, each in self._known.items() if each is value and name[0] != "_")
        is_anonymous = isinstance(value, partial) or name_of(value) == "function"
        self._require(name := next(names, otherwise if is_anonymous else name_of(value)), value)
        return name

    def head(self) -> str:
        """The code that must come before the expressions."""
        needed = ", ".join(dict.fromkeys(self._needed))
        lines = [f"# Define these first: {needed}."] if needed else []
        lines += dict.fromkeys(self._imports)
        return "".join(f"{part}\n\n" for part in ("\n".join(lines), self._definition) if part)
