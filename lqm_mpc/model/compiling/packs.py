# mypy: allow-untyped-defs, allow-untyped-decorators, allow-untyped-calls, allow-subclassing-any
"""A number type for kernels that holds `PACK_SIZE` values, so that each operation is one vector instruction.

Each value has a slot of the pack, and belongs to one run of a batch. The functions of `equations.py` take
packs as they take floats. A comparison gives a mask, for `where` and `any_run`. LLVM splits a pack where
the processor's vectors are narrower.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ..equations import lesser

PACK_SIZE = 16
Pack = Any


class _PackType(types.Type):
    def __init__(self, element):
        self.element = element
        super().__init__(f"Pack({element})")


_MASK = _PackType(types.boolean)


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager, pack):
        super().__init__(manager, pack, ir.VectorType(manager[pack.element].get_value_type(), PACK_SIZE))


def _common(*kinds):
    """The one type of pack among plain numbers, or None."""
    packs = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return packs.pop() if len(packs) == 1 and all(isinstance(p, _PackType) for p in packs) else None


def _spread(context, builder, value, kind, pack):
    """A pack as it is, and a plain number in every slot."""
    if kind == pack:
        return value
    empty, index = context.get_value_type(pack)(ir.Undefined), ir.IntType(32)
    first = builder.insert_element(empty, context.cast(builder, value, kind, pack.element), index(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(index, PACK_SIZE)([0] * PACK_SIZE))


def _binary(function, emit, result=None, more=()):
    """Teach numba `function` for two packs, or a pack and a number. It ignores the arguments `more`."""

    @type_callable(function)
    def _(context):
        return lambda a, b, eps=None: (pack := _common(a, b)) and (result or pack)

    def lower(context, builder, signature, values):
        kinds = signature.args[:2]
        return emit(
            builder, *(_spread(context, builder, *operand, _common(*kinds)) for operand in zip(values, kinds))
        )

    for kinds in ((_PackType, _PackType), (_PackType, types.Number), (types.Number, _PackType)):
        lower_builtin(function, *kinds, *more)(lower)


def _define() -> None:
    for name, instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            _binary(function, getattr(ir.IRBuilder, instruction))
    for name, sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("eq", "=="), ("ne", "!=")):
        _binary(getattr(operator, name), lambda build, a, b, s=sign: build.fcmp_ordered(s, a, b), _MASK)
    _binary(operator.and_, ir.IRBuilder.and_)
    _binary(operator.or_, ir.IRBuilder.or_)
    _binary(
        lesser, lambda build, a, b: build.select(build.fcmp_ordered("<", a, b), a, b), more=[types.Number]
    )
    type_callable(operator.neg)(lambda context: lambda a: _common(a))
    lower_builtin(operator.neg, _PackType)(lambda context, builder, _, values: builder.fneg(values[0]))


_define()


def _address(context, builder, signature, values):
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    row, column = (context.cast(builder, v, t, types.intp) for v, t in zip(values[1:3], signature.args[1:3]))
    packs = builder.bitcast(array.data, context.get_value_type(_PackType(kind.dtype)).as_pointer())
    return builder.gep(packs, [builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), column)])


@intrinsic
def get(typing, array, row, column):
    """`array[row, column]` of a contiguous array whose third axis has `PACK_SIZE` entries."""

    def emit(context, builder, signature, values):
        return builder.load(_address(context, builder, signature, values), align=4)

    return _PackType(array.dtype)(array, row, column), emit


@intrinsic
def put(typing, array, row, column, value):
    """The reverse of `get`. A plain number goes into every slot."""

    def emit(context, builder, signature, values):
        pack = _spread(context, builder, values[3], value, _PackType(array.dtype))
        builder.store(pack, _address(context, builder, signature, values), align=4)

    return types.void(array, row, column, value), emit


@intrinsic
def where(typing, mask, a, b):
    """Slot by slot, `a` where the mask is true and `b` elsewhere. One of the two may be a plain number."""
    pack = _common(a, b)

    def emit(context, builder, signature, values):
        return builder.select(
            values[0], *(_spread(context, builder, *operand, pack) for operand in zip(values[1:], (a, b)))
        )

    return pack(mask, a, b), emit


@intrinsic
def truncated(typing, pack):
    def emit(context, builder, signature, values):
        return builder.sitofp(
            builder.fptosi(values[0], ir.VectorType(ir.IntType(32), PACK_SIZE)), values[0].type
        )

    return pack(pack), emit


def _bits(builder, mask):
    return builder.zext(builder.bitcast(mask, ir.IntType(PACK_SIZE)), ir.IntType(64))


@intrinsic
def mask_bits(typing, mask):
    """An integer whose bit n is set if the mask is true in slot n."""
    return types.int64(mask), lambda context, builder, _, values: _bits(builder, values[0])


@intrinsic
def lowest_bit(typing, bits):
    return bits(bits), lambda context, builder, _, values: builder.cttz(values[0], ir.IntType(1)(0))


@intrinsic
def any_run(typing, mask):
    """Whether the mask is true in any slot."""

    def emit(context, builder, signature, values):
        return builder.icmp_unsigned("!=", _bits(builder, values[0]), ir.IntType(64)(0))

    return types.boolean(mask), emit
