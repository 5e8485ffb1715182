"""LLVM instructions on whole SIMD registers, with a logarithm and an exponential."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from llvmlite import ir

from lab.core.jit.trace import Step

Value = Any
INDEX, INT32 = ir.IntType(64), ir.IntType(32)


@cache
def _constant(kind: ir.VectorType, number: float) -> ir.Constant:
    """A constant remembers its text, which is slow to write."""
    return ir.Constant(kind, [number] * kind.count)


class Vectors:
    """Writes the body of one function, on vectors of `lanes` floats of `bits` bits."""

    def __init__(self, function: ir.Function, bits: int, lanes: int) -> None:
        self.code = ir.IRBuilder(function.append_basic_block())
        self.bits, self.lanes = bits, lanes
        self.scalar = ir.FloatType() if bits == 32 else ir.DoubleType()
        self.vector = ir.VectorType(self.scalar, lanes)
        self.integers = ir.VectorType(ir.IntType(bits), lanes)
        self.mantissa, self.bias = (23, 127) if bits == 32 else (52, 1023)
        # Adding this moves a small whole number into the low bits. Before AVX-512, no instruction
        # converts between vectors of doubles and of 64-bit integers.
        self.whole = 2.0**self.mantissa

    def full(self, number: float, kind: ir.VectorType | None = None) -> Value:
        """A constant vector."""
        return _constant(kind or self.vector, number)

    def offset(self, *terms: Any) -> Value:
        """The sum of integers, or of products of pairs of them."""
        total = None
        for term in terms:
            pair = term if isinstance(term, tuple) else (term,)
            factors = [INDEX(part) if isinstance(part, int) else part for part in pair]
            value = self.code.mul(*factors) if len(factors) == 2 else factors[0]
            total = value if total is None else self.code.add(total, value)
        return total

    def at(self, pointer: Value, *terms: Any) -> Value:
        """The address of pointer[offset(*terms)]."""
        return self.code.gep(pointer, [self.offset(*terms)])

    def load(self, pointer: Value) -> Value:
        """The vector that starts at `pointer`."""
        return self.code.load(self.code.bitcast(pointer, self.vector.as_pointer()), align=4)

    def store(self, value: Value, pointer: Value) -> None:
        """Write a vector at `pointer`."""
        self.code.store(value, self.code.bitcast(pointer, value.type.as_pointer()), align=4)

    def broadcast(self, pointer: Value) -> Value:
        """The number at `pointer`, in every lane."""
        empty = ir.Constant(self.vector, ir.Undefined)
        first = self.code.insert_element(empty, self.code.load(pointer), INT32(0))
        return self.code.shuffle_vector(
            first, empty, self.full(0, ir.VectorType(INT32, self.lanes))
        )

    def call(self, name: str, result: ir.Type, *operands: Value) -> Value:
        """Call an LLVM intrinsic."""
        module = self.code.module
        signature = ir.FunctionType(result, [operand.type for operand in operands])
        function = module.globals.get(name) or ir.Function(module, signature, name)
        return self.code.call(function, operands)

    def intrinsic(self, name: str, *operands: Value) -> Value:
        """Call an intrinsic from vectors to a vector."""
        return self.call(f"llvm.{name}.v{self.lanes}f{self.bits}", self.vector, *operands)

    def loop(
        self, stop: Value, step: int, body: Callable[..., Any], carried: Sequence[Value] = ()
    ) -> Sequence[Value]:
        """for i in range(0, stop, step): carried = body(i, *carried). It runs at least once."""
        code, before = self.code, self.code.block
        top, after = code.append_basic_block(), code.append_basic_block()
        code.branch(top)
        code.position_at_end(top)
        first = [INDEX(0), *carried]
        current = [code.phi(value.type) for value in first]
        results = body(*current) or []
        following = self.offset(current[0], step)
        for node, start, then in zip(current, first, [following, *results], strict=True):
            node.add_incoming(start, before)
            node.add_incoming(then, code.block)
        code.cbranch(code.icmp_signed("<", following, self.offset(stop)), top, after)
        code.position_at_end(after)
        return results

    def _raw(self, x: Value) -> Value:
        return self.code.bitcast(x, self.integers)

    def _polynomial(self, x: Value, coefficients: list[float]) -> Value:
        total = self.full(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            total = self.intrinsic("fmuladd", total, x, self.full(coefficient))
        return total

    def log(self, x: Value) -> Value:
        """With x = m·2ⁿ and m near 1: n·log 2 + 2·artanh((m − 1)/(m + 1))."""
        code, shift = self.code, self.full(self.mantissa, self.integers)
        raw, one, root = (self._raw(each) for each in (x, self.full(1), self.full(0.5**0.5)))
        biased = code.lshr(code.add(raw, code.sub(one, root)), shift)
        m = code.bitcast(code.sub(code.add(raw, one), code.shl(biased, shift)), self.vector)
        n = code.bitcast(code.or_(biased, self._raw(self.full(self.whole))), self.vector)
        n = code.fsub(n, self.full(self.whole + self.bias))
        s = code.fdiv(code.fsub(m, self.full(1)), code.fadd(m, self.full(1)))
        terms = [2 / (2 * k + 1) for k in range(5 if self.bits == 32 else 11)]
        whole = code.fmul(n, self.full(math.log(2)))
        result = self.intrinsic("fmuladd", s, self._polynomial(code.fmul(s, s), terms), whole)
        return self.intrinsic("fmuladd", x, self.full(0), result)  # lets NaN and overflow show

    def exp(self, x: Value) -> Value:
        """With x = n·log 2 + r and r small: 2ⁿ times the series of exp r."""
        code, log2 = self.code, math.log(2)
        x = self.maximum(self.full(-self.bias * log2), x)
        x = self.minimum(self.full((self.bias + 1) * log2), x)
        n = self.floor(self.intrinsic("fmuladd", x, self.full(1 / log2), self.full(0.5)))
        r = self.intrinsic("fmuladd", n, self.full(-log2), x)
        terms = [1 / math.factorial(k) for k in range(8 if self.bits == 32 else 14)]
        biased = self._raw(code.fadd(n, self.full(self.whole + self.bias)))
        scale = code.shl(biased, self.full(self.mantissa, self.integers))
        return code.fmul(self._polynomial(r, terms), code.bitcast(scale, self.vector))

    def power(self, x: Value, exponent: Value) -> Value:
        """x to a power, for x ≥ 0."""
        is_zero = self.code.fcmp_ordered("==", x, self.full(0))
        return self.code.select(is_zero, x, self.exp(self.code.fmul(exponent, self.log(x))))

    def maximum(self, a: Value, b: Value) -> Value:
        """The greater of two vectors; b where either is NaN."""
        return self.code.select(self.code.fcmp_ordered(">", a, b), a, b)

    def minimum(self, a: Value, b: Value) -> Value:
        """The lesser of two vectors; b where either is NaN."""
        return self.code.select(self.code.fcmp_ordered("<", a, b), a, b)

    def floor(self, x: Value) -> Value:
        """Round down."""
        return self.intrinsic("floor", x)

    def lookup(self, position: Value, table: Value, length: int) -> Value:
        """table[position], lane by lane. Even a NaN position stays inside the table."""
        inside = self.minimum(self.maximum(position, self.full(0)), self.full(length - 1))
        indices = self.code.fptosi(inside, ir.VectorType(INT32, self.lanes))
        result = ir.Constant(self.vector, ir.Undefined)
        for lane in map(INT32, range(self.lanes)):
            index = self.code.zext(self.code.extract_element(indices, lane), INDEX)
            result = self.code.insert_element(result, self.code.load(self.at(table, index)), lane)
        return result

    def evaluate(self, steps: Sequence[Step], x: Value, v: Value, constants: Value) -> list[Value]:
        """Play a tape; return the value of every step."""
        code = self.code
        operations: dict[str, Callable[..., Value]] = {
            "x": lambda: x,
            "v": lambda: v,
            "add": code.fadd,
            "subtract": code.fsub,
            "multiply": code.fmul,
            "divide": code.fdiv,
            "sqrt": lambda a: self.intrinsic("sqrt", a),
            "absolute": lambda a: self.intrinsic("fabs", a),
        }
        values: list[Value] = []
        for name, *operands in steps:
            if name == "constant":
                values.append(self.broadcast(self.at(constants, operands[0])))
            elif name == "lookup":
                position, slot, length = operands
                values.append(self.lookup(values[position], self.at(constants, slot), length))
            else:
                operation = operations.get(name) or getattr(self, name)
                values.append(operation(*(values[index] for index in operands)))
        return values
