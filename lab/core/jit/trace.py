"""Records the arithmetic that a formula performs on its arguments."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from lab.core.checks import Array

#: An operation and its operands: the numbers of earlier steps, or the slot of a constant.
Step = tuple[Any, ...]
_UFUNCS = {"add", "subtract", "multiply", "divide", "maximum", "minimum"}
_UFUNCS |= {"log", "exp", "sqrt", "floor", "absolute"}


class Tape:
    """The steps of some formulas, each once.

    Constants are kept apart from the steps, so a new β or α reuses the compiled code.
    """

    def __init__(self) -> None:
        self.steps: dict[Step, int] = {}
        self.constants: list[Array] = []
        self._slots: dict[bytes, int] = {}
        self._seen: dict[
            int, tuple[int, Any]
        ] = {}  # holds each object, so that its id stays its own

    def record(self, *step: Any) -> "Symbol":
        """The symbol for `step`, which is appended unless it is there already."""
        return Symbol(self, self.steps.setdefault(step, len(self.steps)))

    def slot(self, values: Any) -> int:
        """Store a number or a table; return where it starts among the constants."""
        if id(values) in self._seen:  # a table takes long to hash
            return self._seen[id(values)][0]
        array = np.atleast_1d(np.asarray(values, float))
        key = array.tobytes()
        if key not in self._slots:
            self._slots[key] = sum(map(len, self.constants))
            self.constants.append(array)
        self._seen[id(values)] = self._slots[key], values
        return self._slots[key]

    def index(self, value: Any) -> int:
        """The step that yields a symbol or a number."""
        if isinstance(value, Symbol):
            return value.index
        if not isinstance(value, numbers.Real):
            raise TypeError(f"cannot compile an operand of type {type(value).__name__}")
        return self.record("constant", self.slot(value)).index


def _operator(name: str, swapped: bool = False) -> Callable[..., "Symbol"]:
    def method(self: "Symbol", other: Any) -> "Symbol":
        return self.apply(name, *((other, self) if swapped else (self, other)))

    return method


class Symbol:
    """Stands in for an array. What it does not support raises a TypeError."""

    def __init__(self, tape: Tape, index: int) -> None:
        self.tape, self.index = tape, index

    def apply(self, name: str, *operands: Any) -> "Symbol":
        """Record the operation `name`."""
        return self.tape.record(name, *map(self.tape.index, operands))

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)

    def __neg__(self) -> "Symbol":
        return self * -1

    def __abs__(self) -> "Symbol":
        return self.apply("absolute", self)

    def __pow__(self, exponent: Any) -> Any:
        if exponent in (0, 1):
            return self if exponent else 1.0
        if exponent in (2, 3):
            return self * self ** (exponent - 1)
        if exponent in (-0.5, -1, -2):
            return 1 / self**-exponent
        if exponent == 0.5:
            return self.apply("sqrt", self)
        return self.apply("power", self, exponent)

    def __eq__(self, other: object) -> bool:
        raise TypeError("cannot compile a comparison")

    def __bool__(self) -> bool:
        raise TypeError("cannot compile a branch on the data")

    def __array__(self, *args: Any, **kwargs: Any) -> Array:
        raise TypeError("cannot compile a function that needs a real array")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if method != "__call__" or options or name not in _UFUNCS:
            raise TypeError(f"cannot compile numpy.{name}")
        return self.apply(name, *inputs)


def lookup(table: Array, position: Any) -> Any:
    """table[position] for whole-numbered floats. Positions outside take the nearest end."""
    if isinstance(position, Symbol):
        tape = position.tape
        return tape.record("lookup", position.index, tape.slot(table), len(table))
    return table.take(np.asarray(position).astype(np.intp), mode="clip")
