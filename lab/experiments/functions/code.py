"""Writes the Python that defines a user's function and names its arguments."""

import ast
import inspect
import sys
import textwrap
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import CodeType, ModuleType
from typing import Any

from lab.core import readable

LONGEST_CONSTANT = 200  # chosen: the characters of a variable that is written out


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


def _span(node: ast.expr) -> tuple[tuple[int, int], tuple[int, int]]:
    return (node.lineno, node.col_offset), (node.end_lineno or 0, node.end_col_offset or 0)


def _node(tree: ast.AST, code: CodeType) -> ast.Lambda | ast.FunctionDef | None:
    """The definition that was compiled to this code."""
    if code.co_name != "<lambda>":
        for each in ast.walk(tree):
            if isinstance(each, ast.FunctionDef) and each.name == code.co_name:
                first = each.decorator_list[0] if each.decorator_list else each
                if first.lineno == code.co_firstlineno:
                    return each
        return None
    places = [(line, column) for line, _, column, _ in code.co_positions() if line and column]

    def instructions_within(node: ast.Lambda) -> tuple[int, int]:
        start, end = _span(node.body)
        return sum(start <= place < end for place in places), node.col_offset

    # Several may share a line. Of nested ones that hold all the instructions, it is the innermost.
    lambdas = (each for each in ast.walk(tree) if isinstance(each, ast.Lambda))
    on_line = [each for each in lambdas if each.lineno == code.co_firstlineno]
    return max(on_line, key=instructions_within, default=None)


def _source(name: str, function: Any) -> tuple[str, set[str]]:
    """A function's definition under a name, without decorators, and the names that it reads.

    A served notebook's code is never sent to its visitors, so it has none.
    """
    if not inspect.isfunction(function) or readable.in_force():
        return "", set()
    try:
        text = "".join(inspect.findsource(function)[0])
        node = _node(ast.parse(text), function.__code__)
    except (OSError, SyntaxError):
        return "", set()
    if node is None:
        return "", set()
    if isinstance(node, ast.Lambda):
        code = f"{name} = {ast.unparse(node)}"
    else:
        code = textwrap.dedent(ast.get_source_segment(text, node, padded=True) or "")
        code += f"\n\n{name} = {node.name}" if node.name != name else ""
        node.decorator_list = []
    names = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
    return code, names - {*function.__code__.co_varnames, *function.__code__.co_cellvars}


def _literal(value: Any) -> str:
    """The code of a plain value, or "" if it is none."""
    with suppress(ValueError, SyntaxError, TypeError, MemoryError):
        if isinstance(value, str | int | float | tuple | list | dict | None):
            ast.literal_eval(text := repr(value))
            return text
    return ""


def _visible_to(function: Any) -> dict[str, Any]:
    """The variables that a function can read, by name."""
    if isinstance(function, partial):
        return _visible_to(function.func)
    if not inspect.isfunction(function):
        return {}
    return function.__globals__ | dict(inspect.getclosurevars(function).nonlocals)


class Program:
    """Collects the imports and definitions that some expressions need, and what it cannot give."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.name = name_of(function)
        self._imports: list[str] = []
        self._definitions: list[str] = []
        self._needed: list[str] = []
        self._named: set[str] = set()
        self._known = _visible_to(function)
        self._require(self.name, function)

    def _require(self, name: str, value: Any) -> None:
        if name in self._named:
            return
        self._named.add(name)
        if statement := _import_of(name, value):
            self._imports.append(statement)
        elif code := self._definition(name, value):
            self._definitions.append(code)
        else:
            self._needed.append(name)

    def _definition(self, name: str, value: Any) -> str:
        """The code that gives a name its value, or "". What that code needs is required first."""
        if isinstance(value, partial) and not readable.in_force():
            self._require("partial", partial)
            words = [self.expression(value.func, f"whole_{name}")]
            words += [self.expression(each, f"argument{i}") for i, each in enumerate(value.args, 1)]
            words += [f"{key}={self.expression(each, key)}" for key, each in value.keywords.items()]
            return f"{name} = partial({', '.join(words)})"
        if 0 < len(text := _literal(value)) <= LONGEST_CONSTANT:
            return f"{name} = {text}"
        code, names = _source(name, value)
        visible = _visible_to(value)
        for each in sorted(names & visible.keys()):
            self._require(each, visible[each])
        return code

    def expression(self, value: Any, otherwise: str) -> str:
        """Code for a value: a literal, the user's name for it, or the name `otherwise`."""
        if text := _literal(value):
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
        return "".join(f"{part}\n\n" for part in ("\n".join(lines), *self._definitions) if part)
