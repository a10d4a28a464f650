"""numba types for numbers that move together, so that many fits share each instruction.

`lanes` is eight doubles, and `singles` is sixteen floats: two sets of `lanes`, side by side. Both
take the arithmetic and comparison operators, with scalars broadcast. A comparison gives 1.0 or 0.0
in each lane, for `where`. Memory is reached through pointers: ``p[i]`` is row i and ``p + i`` a
pointer to it. No operation mixes lanes, so a fit's result does not depend on its neighbours.

Every pointer's LLVM type is asked of numba, so nothing here depends on whether they are opaque.
"""

import math
import operator
import platform
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

intrinsic: Any = extending.intrinsic  # its own annotations count the typing context as an argument

WIDTH = 8  # LLVM splits the vector on processors with narrower registers
_I32 = ir.IntType(32)
_FUSE = ["contract"]
_X86 = platform.machine().lower() in ("x86_64", "amd64")


class _Vector(types.Type):
    def __init__(self, name: str, bits: int) -> None:
        super().__init__(name)
        self.bits = bits

    @property
    def llvm(self) -> Any:
        return ir.VectorType(
            ir.DoubleType() if self.bits == 64 else ir.FloatType(), 512 // self.bits
        )


lanes, singles = _Vector("lanes", 64), _Vector("singles", 32)
lanes_pointer, singles_pointer = types.CPointer(lanes), types.CPointer(singles)
scalars_pointer = types.CPointer(types.float64)
_POINTERS = (lanes_pointer, singles_pointer, scalars_pointer)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.llvm)


def aligned_rows(count: int) -> NDArray[np.float64]:
    """A zeroed (count, WIDTH) array that starts on a cache line, as `pointer` needs."""
    flat = np.zeros((count + 1) * WIDTH)
    return flat[-flat.ctypes.data % 64 // 8 :][: count * WIDTH].reshape(count, WIDTH)


def _floats(x: Any, value: float) -> Any:
    """`value` in every lane of x's type."""
    return ir.Constant(x.type, [float(value)] * x.type.count)


def _ints(x: Any, value: int) -> Any:
    kind = ir.VectorType(ir.IntType(512 // x.type.count), x.type.count)
    return ir.Constant(kind, [value] * kind.count)


def _bits(b: Any, x: Any) -> Any:
    return b.bitcast(x, _ints(x, 0).type)


def _format(x: Any) -> tuple[int, int]:
    """The bits of x's fraction, and its exponent's bias."""
    return (52, 1023) if x.type.count == WIDTH else (23, 127)


def _pick_lanes(b: Any, x: Any, y: Any, chosen: Any) -> Any:
    chosen = list(chosen)
    return b.shuffle_vector(x, y, ir.Constant(ir.VectorType(_I32, len(chosen)), chosen))


def _widen(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    if kind == vector:
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    if vector == singles:
        scalar = builder.fptrunc(scalar, ir.FloatType())
    first = builder.insert_element(ir.Constant(vector.llvm, None), scalar, _I32(0))
    return _pick_lanes(builder, first, first, [0] * vector.llvm.count)


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs, vector = zip(args, signature.args, strict=True), signature.return_type
        return emit(builder, *(_widen(context, builder, *pair, vector) for pair in pairs))

    return lower


def _common(*kinds: Any) -> Any:
    """The vector type among `kinds`; scalars alone make `lanes`."""
    return singles if singles in kinds else lanes


def _binary(emit: Callable[..., Any], *functions: Any) -> None:
    def typer(x: Any, y: Any) -> Any:
        vector = _common(x, y)
        numeric = all(v == vector or isinstance(v, types.Number) for v in (x, y))
        return vector if numeric and vector in (x, y) else None

    for function in functions:
        type_callable(function)(lambda _: typer)
        for pair in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
            lower_builtin(function, *pair)(_lowering(emit))


def _unary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, x: (_common(x)(x), _lowering(emit)))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(x.type, [x.type])
        full_name = f"llvm.{name}.v{x.type.count}f{512 // x.type.count}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [x])

    return emit


def _pick(test: str) -> Callable[..., Any]:
    return lambda b, x, y: b.select(b.fcmp_ordered(test, x, y), x, y)


def _compare(test: str) -> Callable[..., Any]:
    return lambda b, x, y: b.select(b.fcmp_ordered(test, x, y), _floats(x, 1), _floats(x, 0))


def _as_pointer(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    return builder.bitcast(value, context.get_value_type(kind))


_binary(lambda b, x, y: b.fadd(x, y, flags=_FUSE), operator.add, operator.iadd)
_binary(lambda b, x, y: b.fsub(x, y, flags=_FUSE), operator.sub, operator.isub)
_binary(lambda b, x, y: b.fmul(x, y, flags=_FUSE), operator.mul, operator.imul)
_binary(lambda b, x, y: b.fdiv(x, y), operator.truediv, operator.itruediv)
_binary(_compare("<"), operator.lt)
_binary(_compare("<="), operator.le)
_binary(_compare(">"), operator.gt)
_binary(_compare(">="), operator.ge)
type_callable(operator.neg)(lambda _: lambda x: x if isinstance(x, _Vector) else None)
lower_builtin(operator.neg, _Vector)(_lowering(lambda b, x: b.fneg(x)))
type_callable(operator.add)(
    lambda _: lambda p, i: p if p in _POINTERS and isinstance(i, types.Integer) else None
)
for _kind in _POINTERS:
    lower_builtin(operator.add, _kind, types.Integer)(lambda c, b, s, a: b.gep(a[0], [a[1]]))

splat = _unary(lambda b, x: x)
sqrt = _unary(_llvm("sqrt"))
fabs = _unary(_llvm("fabs"))
log = _unary(_llvm("log"))  # eight calls of the C library: `log2` is far quicker
# Each gives its second argument when either is NaN.
maximum = intrinsic(lambda _, x, y: (_common(x, y)(x, y), _lowering(_pick(">"))))
minimum = intrinsic(lambda _, x, y: (_common(x, y)(x, y), _lowering(_pick("<"))))


@intrinsic
def where(_: Any, test: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where `test` is not zero, and `no` elsewhere."""

    def emit(b: Any, mask: Any, x: Any, y: Any) -> Any:
        return b.select(b.fcmp_ordered("!=", mask, _floats(mask, 0)), x, y)

    return _common(test, yes, no)(test, yes, no), _lowering(emit)


def _polynomial(b: Any, x: Any, coefficients: Any) -> Any:
    value = _floats(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = b.fadd(b.fmul(value, x, flags=_FUSE), _floats(x, coefficient), flags=_FUSE)
    return value


# (2**r - 1) / r on [-1/2, 1/2], at Chebyshev nodes: 2**r is then good to 5e-14, or to 8e-6.
_EXP2 = {
    52: (
        0.693147180559945,
        0.2402265069581303,
        0.055504108664804534,
        0.009618129159385608,
        0.0013333558169377775,
        0.00015403455868891644,
        1.5252693506702297e-05,
        1.32552204902174e-06,
        1.0201702625085915e-07,
    ),
    23: (0.693136734, 0.240225301, 0.0558382829, 0.00965671029),
}


def _avx512(b: Any, name: str, x: Any, y: Any) -> Any:
    args = [x, y, x, ir.IntType(x.type.count)(-1), _I32(4)]  # every lane, and the usual rounding
    name = f"llvm.x86.avx512.mask.{name}.{'pd' if x.type.count == WIDTH else 'ps'}.512"
    kind = ir.FunctionType(x.type, [arg.type for arg in args])
    return b.call(cgutils.get_or_insert_function(b.module, kind, name), args)


@_unary
def exp2(b: Any, x: Any) -> Any:
    """2**x where that is finite, and exactly 0 below the least normal number."""
    fraction, bias = _format(x)
    if "+avx512dq" in cpu_target.target_context.codegen().magic_tuple()[2]:  # same bits, sooner
        rest = _avx512(b, "reduce", x, _I32(8))  # x less its nearest integer
        return _avx512(b, "scalef", _polynomial(b, rest, (1.0, *_EXP2[fraction])), b.fsub(x, rest))
    x = _pick(">")(b, _floats(x, -bias), x)
    rounder = _floats(x, 1.5 * 2.0**fraction)  # leaves the nearest integer in the low bits
    shifted = b.fadd(x, rounder)
    value = _polynomial(b, b.fsub(x, b.fsub(shifted, rounder)), (1.0, *_EXP2[fraction]))
    power = b.shl(_bits(b, shifted), _ints(x, fraction))
    return b.bitcast(b.add(_bits(b, value), power), x.type)


def _mantissa(b: Any, x: Any) -> Any:
    """The m in [1, 2) of a positive ``x = m * 2**exponent(x)``: a product's logarithm, cheaply."""
    fraction, bias = _format(x)
    digits = b.and_(_bits(b, x), _ints(x, 2**fraction - 1))
    return b.bitcast(b.or_(digits, _ints(x, bias << fraction)), x.type)


def _exponent(b: Any, x: Any) -> Any:
    fraction, bias = _format(x)
    biased = b.or_(b.lshr(_bits(b, x), _ints(x, fraction)), _ints(x, bias + fraction << fraction))
    return b.fsub(b.bitcast(biased, x.type), _floats(x, 2.0**fraction + bias))


mantissa, exponent = _unary(_mantissa), _unary(_exponent)


@_unary
def log2(b: Any, x: Any) -> Any:
    """The base-2 logarithm of a positive, finite x, by the series of the inverse tanh."""
    fraction, _ = _format(x)
    scaled = b.fmul(x, _floats(x, math.sqrt(2)))
    m, root = _mantissa(b, scaled), _floats(x, math.sqrt(2))
    s = b.fdiv(b.fsub(m, root), b.fadd(m, root))
    terms = [2 / math.log(2) / (2 * k + 1) for k in range(9 if fraction == 52 else 4)]
    series = b.fmul(s, _polynomial(b, b.fmul(s, s), terms), flags=_FUSE)
    return b.fadd(series, _exponent(b, scaled), flags=_FUSE)


@intrinsic
def pointer(_: Any, array: Any) -> Any:
    """A pointer to the first row of an array from `aligned_rows`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        return _as_pointer(context, builder, data, lanes_pointer)

    return lanes_pointer(array), emit


def _view(kind: Any) -> Any:
    return intrinsic(lambda _, rows: (kind(rows), lambda c, b, s, a: _as_pointer(c, b, a[0], kind)))


# The same memory as numbers: lane l of row i is at ``i * WIDTH + l``, or ``i * 2 * WIDTH + l``.
scalars, single_scalars = _view(scalars_pointer), _view(types.CPointer(types.float32))


@intrinsic
def like(_: Any, rows: Any, value: Any) -> Any:
    """A scalar in every lane of the type that `rows` points to."""
    return rows.dtype(rows, value), lambda c, b, s, a: _widen(c, b, a[1], value, rows.dtype)


@intrinsic
def fetch(_: Any, rows: Any, source: Any, other: Any) -> Any:
    """source[0] in the type that `rows` points to. The upper half of `singles` is source[other]."""

    def emit(context: Any, b: Any, signature: Any, args: Any) -> Any:
        low = b.load(args[1], typ=lanes.llvm)
        if rows.dtype == lanes:
            return low
        high = b.load(b.gep(args[1], [args[2]]), typ=lanes.llvm)
        return b.fptrunc(_pick_lanes(b, low, high, range(2 * WIDTH)), singles.llvm)

    return rows.dtype(rows, source, types.intp), emit


@intrinsic
def deposit(_: Any, value: Any, target: Any, other: Any) -> Any:
    """Add `value` to target[0], in doubles. The upper half of `singles` goes to target[other]."""

    def emit(context: Any, b: Any, signature: Any, args: Any) -> None:
        for half, place in enumerate([args[1], b.gep(args[1], [args[2]])][: 64 // value.bits]):
            part = args[0]
            if value == singles:
                chosen = range(half * WIDTH, (half + 1) * WIDTH)
                part = b.fpext(_pick_lanes(b, part, part, chosen), lanes.llvm)
            b.store(b.fadd(b.load(place, typ=lanes.llvm), part), place)

    return types.void(value, target, types.intp), emit


def _stack_rows(builder: Any, count: int, vector: _Vector) -> Any:
    with builder.goto_entry_block():
        return builder.alloca(vector.llvm, size=max(count, 1))


@intrinsic(prefer_literal=True)
def scratch(_: Any, count: Any) -> Any:
    """A pointer to a constant number of uninitialised stack rows, which may live in registers."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    return lanes_pointer(count), lambda c, b, s, a: _stack_rows(b, count.literal_value, lanes)


@intrinsic(prefer_literal=True)
def take(_: Any, count: Any, heap: Any) -> Any:
    """`count` rows, and what is left of `heap`. A small constant count is taken as `scratch`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        small = isinstance(count, types.IntegerLiteral) and count.literal_value <= 128
        rows = _stack_rows(builder, count.literal_value, heap.dtype) if small else args[1]
        rest = builder.gep(args[1], [args[0]])
        return context.make_tuple(builder, signature.return_type, [rows, rest])

    return types.UniTuple(heap, 2)(count, heap), emit


def _carver(most_on_stack: int) -> Any:
    def carve(_: Any, counts: Any, copies: Any, heap: Any) -> Any:
        arrays = types.NamedUniTuple(heap, len(counts), counts.instance_class)

        def emit(context: Any, b: Any, signature: Any, args: Any) -> Any:
            starts, rest = [], args[2]
            for count in cgutils.unpack_tuple(b, args[0]):
                rows, start = b.mul(count, args[1]), rest
                if most_on_stack:
                    small = b.icmp_signed("<=", rows, rows.type(most_on_stack))
                    stack = b.alloca(heap.dtype.llvm, size=b.select(small, rows, rows.type(0)))
                    start = b.select(small, stack, rest)
                starts.append(start)
                rest = b.gep(rest, [rows])
            both = [context.make_tuple(b, arrays, starts), rest]
            return context.make_tuple(b, signature.return_type, both)

        return types.Tuple([arrays, heap])(counts, types.intp, heap), emit

    return intrinsic(carve)


# ``carve(counts, copies, heap)`` turns a named tuple of row counts into the same tuple of pointers,
# each to `copies` times its rows, and gives what is left of `heap`. `carve_constant` is for counts
# known when compiling: it puts small arrays on the stack, where they may live in registers.
carve, carve_constant = _carver(0), _carver(128)


@intrinsic
def compact(_: Any) -> Any:
    """Keep this function's loops rolled up. Short loops then run, and compile, much faster."""
    return types.void(), lambda c, b, s, a: b.function.attributes.add("optsize")


@intrinsic
def call_address(_: Any, address: Any, arguments: Any) -> Any:
    """Call a compiled callback, so that one driver serves every shape and option."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        values = [builder.extract_value(args[1], i) for i in range(len(arguments))]
        callback = types.ExternalFunctionPointer(types.void(*arguments), get_pointer=id)
        function = builder.inttoptr(args[0], context.get_function_pointer_type(callback))
        context.call_function_pointer(builder, function, values)

    return types.void(address, arguments), emit


@intrinsic
def flush_denormals(_: Any) -> Any:
    """Make this thread round underflows to zero, which x86 does far faster; gives the old mode."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        old = _control(builder, "stmxcsr", _I32(0))
        _control(builder, "ldmxcsr", builder.or_(old, _I32(0x8040)))
        return old

    return types.int32(), emit


@intrinsic
def restore_denormals(_: Any, mode: Any) -> Any:
    """Undo `flush_denormals`."""
    return types.int32(types.int32), lambda c, b, s, a: _control(b, "ldmxcsr", a[0])


def _control(builder: Any, instruction: str, value: Any) -> Any:
    if not _X86:
        return value
    slot = cgutils.alloca_once_value(builder, value)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{instruction}")
    builder.call(function, [builder.bitcast(slot, cgutils.voidptr_t)])
    return builder.load(slot, typ=_I32)
