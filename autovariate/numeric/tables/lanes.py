"""The innermost steps of the kernels, written as LLVM's portable vectors, which suit any processor.

Left to vectorise plain loops, LLVM chooses gathers and full 64-bit products, which take half as long again.
Numba's cache watches only kernels.py, so touch that file after a change here.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

STRIP = 512  # draws that pass through each loop together
UNIFORMS, QUANTILES = 8, 4  # how many each step makes

_WIDE, _WORD, _HALF, _DOUBLE = ir.IntType(128), ir.IntType(64), ir.IntType(32), ir.DoubleType()

# PCG64 steps from s to as + c, modulo 2^128. If its first step has the length d, then n steps have the length
# (1 + a + ... + a^(n - 1))d. So no state waits for the one before it. The rows hold those sums' two words.
_PCG = 0x2360ED051FC65DA44385DF649FCCF645
_SUMS = list(accumulate(pow(_PCG, n, 2**128) for n in range(STRIP)))
STRIDES = np.array([[(total >> shift) % 2**64 for total in _SUMS] for shift in (64, 0)], np.uint64)


def _operator(whole: str, real: str = "") -> Callable[["_Lanes", Any], "_Lanes"]:
    def apply(self: "_Lanes", other: Any) -> "_Lanes":
        operation = getattr(self.code, real if self.value.type.element == _DOUBLE else whole)
        return _Lanes(self.code, operation(self.value, self.like(other).value))

    return apply


@dataclass(frozen=True)
class _Lanes:
    """A vector in the code being written. Its operators write more."""

    code: Any
    value: Any

    __add__, __sub__, __mul__ = _operator("add", "fadd"), _operator("sub", "fsub"), _operator("mul", "fmul")
    __and__, __or__, __xor__ = _operator("and_"), _operator("or_"), _operator("xor")
    __lshift__, __rshift__ = _operator("shl"), _operator("lshr")

    @classmethod
    def load(cls, code: Any, array: Any, place: Any, count: int, kind: Any = None) -> "_Lanes":
        vector = ir.VectorType(kind or array.type.pointee, count)
        return cls(code, code.load(code.bitcast(code.gep(array, [place]), vector.as_pointer()), align=8))

    def store(self, array: Any, place: Any) -> None:
        self.code.store(self.value, self.code.bitcast(self.code.gep(array, [place]), self.value.type.as_pointer()), 8)

    def like(self, other: Any) -> "_Lanes":
        """A Python number or a scalar of the code, in every lane."""
        if isinstance(other, _Lanes):
            return other
        kind = self.value.type
        scalar = kind.element(other) if isinstance(other, int | float) else other
        first = _Lanes(self.code, self.code.insert_element(kind(None), scalar, _HALF(0)))
        return first.shuffled(first, *[0] * kind.count)

    def shuffled(self, other: "_Lanes", *order: int) -> "_Lanes":
        mask = ir.VectorType(_HALF, len(order))(list(order))
        return _Lanes(self.code, self.code.shuffle_vector(self.value, other.value, mask))

    def view(self, kind: Any, count: int = 0) -> "_Lanes":
        return _Lanes(self.code, self.code.bitcast(self.value, ir.VectorType(kind, count or self.value.type.count)))

    def times(self, other: "_Lanes") -> "_Lanes":
        """The product of the lower halves, which vector units have."""
        return (self & 2**32 - 1) * (other & 2**32 - 1)

    def crossed(self, other: "_Lanes") -> "_Lanes":
        """In each half, its product with the other's opposite half, modulo 2^32."""
        count = 2 * self.value.type.count
        return self.view(_HALF, count) * ((other << 32) | (other >> 32)).view(_HALF, count)


def _step(returns: Any) -> Callable[..., Any]:
    """An intrinsic, from a function that writes its code. Arrays must be contiguous, and come as pointers."""

    def decorate(write: Callable[..., Any]) -> Any:
        def generate(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
            given = zip(signature.args[0], cgutils.unpack_tuple(code, arguments[0]), strict=True)
            result = write(code, *(_pointer(context, code, kind, value) for kind, value in given))
            return context.make_tuple(code, returns, result) if result else context.get_dummy_value()

        def typed(typing: Any, *kinds: Any) -> Any:
            contiguous = all(getattr(kind, "layout", "C") == "C" for kind in kinds)
            return (returns(numba.types.StarArgTuple.from_types(kinds)), generate) if contiguous else None

        typed.__name__, typed.__doc__ = write.__name__, write.__doc__
        return intrinsic(typed)

    return decorate


def _pointer(context: Any, code: Any, kind: Any, value: Any) -> Any:
    return context.make_array(kind)(context, code, value).data if isinstance(kind, numba.types.Array) else value


def _wide(code: Any, high: Any, low: Any) -> Any:
    return code.or_(code.shl(code.zext(high, _WIDE), _WIDE(64)), code.zext(low, _WIDE))


@_step(numba.types.UniTuple(numba.uint64, 2))
def affine(code: Any, *words: Any) -> list[Any]:
    """ab + c in 128 bits. Each number is two words, the high one first."""
    a, b, c = (_wide(code, *words[i : i + 2]) for i in (0, 2, 4))
    total = code.add(code.mul(a, b), c)
    return [code.trunc(code.lshr(total, _WIDE(64)), _WORD), code.trunc(total, _WORD)]


PCG_LESS_ONE = tuple(map(np.uint64, divmod(_PCG - 1, 2**64)))


@_step(numba.void)
def make_uniforms(code: Any, out: Any, i: Any, strides: Any, wrap: Any, *words: Any) -> None:
    """The uniforms i + 1 and more steps on, less `wrap` in the upper half. `words` are the state and its first step."""
    a2, a0 = (_Lanes.load(code, strides, code.add(i, _WORD(row * STRIP)), UNIFORMS) for row in range(2))
    state_high, state_low, d2, d0 = map(a0.like, words)
    a1, d1 = a0 >> 32, d0 >> 32  # the number in a name counts half words
    bottom = a0.times(d0) + (state_low & 2**32 - 1)
    left = a0.times(d1) + (state_low >> 32) + (bottom >> 32)
    right = a1.times(d0) + (left & 2**32 - 1)
    top = (a0.crossed(d2) + a2.crossed(d0)).view(_WORD, UNIFORMS)
    high = a1.times(d1) + state_high + a0.times(d2) + a2.times(d0) + ((top << 32) + (top & -(2**32)))
    high, low = high + (left >> 32) + (right >> 32), (right << 32) | (bottom & 2**32 - 1)
    mixed, turn = high ^ low, high >> 58
    word = (mixed >> turn) | (mixed << ((turn.like(0) - turn) & 63))
    # AVX2 cannot convert 64-bit integers, so the lower 52 bits become the mantissa of a number from 1/2 to 1.
    upper = (((word >> 11) & 2**52 - 1) | 1022 << 52).view(_DOUBLE)
    is_upper = code.icmp_signed("<", word.value, word.like(0).value)
    (upper - _Lanes(code, code.select(is_upper, upper.like(wrap).value, upper.like(0.5).value))).store(out, i)


@_step(numba.void)
def fetch_ahead(code: Any, array: Any, i: Any) -> None:
    """Start to bring this place into the cache, to be written."""
    place = code.bitcast(code.gep(array, [i]), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [place.type, _HALF, _HALF, _HALF])
    prefetch = cgutils.get_or_insert_function(code.module, kind, "llvm.prefetch.p0")
    code.call(prefetch, [place, _HALF(1), _HALF(3), _HALF(1)])


@_step(numba.void)
def make_quantiles(code: Any, out: Any, size: Any, signed: Any, flat: Any, rows: Any, bits: Any) -> None:
    """The kernels' `_locate` and `_horner`, for a `size` that is a multiple of QUANTILES.

    Loads run two turns ahead of the arithmetic, which then never waits for them. So they read past the strip's end,
    which is safe since any bits name a row.
    """
    down = code.sub(_WORD(52), bits)

    def starts_at(i: Any) -> list[Any]:
        words = code.bitcast(code.gep(signed, [i]), _WORD.as_pointer())
        # Unordered loads are plain ones, which LLVM does not replace by taking a vector apart.
        loaded = (code.load_atomic(code.gep(words, [_WORD(lane)]), "unordered", 8) for lane in range(QUANTILES))
        return [code.load(code.gep(rows, [code.lshr(word, down)])) for word in loaded]

    def terms_at(starts: list[Any]) -> Iterator[Any]:
        for power in (0, 2, 4):
            a, b, c, d = (_Lanes.load(code, code.gep(flat, [start]), _WORD(power), 2) for start in starts)
            even, odd = a.shuffled(c, 0, 1, 2, 3), b.shuffled(d, 0, 1, 2, 3)
            yield from (even.shuffled(odd, 0, 4, 2, 6).value, even.shuffled(odd, 1, 5, 3, 7).value)

    terms, starts = _delay(code, terms_at(starts_at(_WORD(0)))), _delay(code, starts_at(_WORD(QUANTILES)))
    with cgutils.for_range_slice(code, _WORD(0), size, _WORD(QUANTILES)) as (i, _):
        *lower, x = (_Lanes(code, t) for t in terms(terms_at(starts(starts_at(code.add(i, _WORD(2 * QUANTILES)))))))
        words = _Lanes.load(code, signed, i, QUANTILES, _WORD)
        unit = (words.like(bits) + 1023) << 52
        z = ((words & ((words.like(1) << down) - 1)) | unit).view(_DOUBLE) - unit.view(_DOUBLE)
        for term in reversed(lower):
            x = x * z + term
        x.store(out, i)


def _delay(code: Any, first: Iterable[Any]) -> Callable[[Iterable[Any]], list[Any]]:
    """In a loop, this takes values and gives those of the turn before."""
    held = [cgutils.alloca_once_value(code, value) for value in first]

    def exchange(values: Iterable[Any]) -> list[Any]:
        before = [code.load(place) for place in held]
        for place, value in zip(held, values, strict=True):
            code.store(value, place)
        return before

    return exchange


@intrinsic
def scratch(typing: Any, kind: Any) -> Any:
    """An array for one strip, on the caller's stack."""

    def generate(context: Any, code: Any, signature: Any, _: Any) -> Any:
        array, width = context.make_array(signature.return_type)(context, code), _WORD(kind.dtype.bitwidth // 8)
        space = cgutils.alloca_once(code, context.get_data_type(kind.dtype), STRIP + 2 * QUANTILES)
        space.align = 64
        context.populate_array(array, data=space, shape=[_WORD(STRIP)], strides=[width], itemsize=width, meminfo=None)
        return array._getvalue()

    return kind.dtype[::1](kind), generate
