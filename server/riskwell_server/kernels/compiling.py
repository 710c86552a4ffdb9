"""All that needs numba."""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, cast

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic, register_jitable

from riskwell_server.kernels import lane_code  # noqa: F401
from riskwell_server.kernels.source import NUMBERS, Arrays, Source

_TYPES: dict[Any, Any] = {int: types.int64, float: types.float64, bool: types.boolean, None: types.void}
_DATA = object.__basicsize__ // np.dtype(np.intp).itemsize
_SHAPE = _DATA + 2
"""The words of an array's object that point to its data and its shape, in `PyArrayObject` of NumPy's C interface."""


def _options(source: Source) -> dict[str, Any]:
    return {"error_model": "numpy", "fastmath": {"contract"} if source.fused else False}


def _linked(source: Source) -> Callable[..., Any]:
    """A copy of the function, in which the kernels that it calls are functions that numba knows."""
    function = source.function
    called = {name: _inlined(used) for name, used in source.uses().items() if isinstance(used, Source)}
    return FunctionType(function.__code__, function.__globals__ | called, function.__name__, function.__defaults__)


@cache
def _inlined(source: Source) -> Any:
    """Only then can LLVM see that nothing is raised, and that no array's references need be counted."""
    return register_jitable(forceinline=True, no_cfunc_wrapper=True, **_options(source))(_linked(source))


def dispatcher(source: Source) -> Callable[..., Any]:
    function, options = _linked(source), _options(source)
    function.__qualname__ += f"_{source.fingerprint().hex()[:20]}"  # numba's cache would miss edits in other files
    try:
        return cast(Callable[..., Any], numba.njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:  # no folder is writable for the cache
        return cast(Callable[..., Any], numba.njit(nogil=True, **options)(function))


@cache
def _view(dtype: np.dtype[Any], ndim: int) -> Any:
    """Makes an array of an array's object. `numba.carray` would be compiled again for each kind, at a greater cost."""
    kind = types.Array(numba.from_dtype(dtype), ndim, "C")

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        array, word = context.make_array(kind)(context, builder), context.get_value_type(types.intp)

        def read(pointer: Any, place: int, item: Any) -> Any:
            return builder.load(builder.gep(builder.bitcast(pointer, item.as_pointer()), [word(place)]))

        sizes = read(values[0], _SHAPE, word.as_pointer())
        shape, strides = [read(sizes, axis, word) for axis in range(ndim)], [word(dtype.itemsize)]
        for size in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], size))
        data = read(values[0], _DATA, array.data.type)
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
        return array._getvalue()  # noqa: SLF001 (as numba's manual does)

    return intrinsic(lambda _, pointer: (kind(pointer), build))


def c_function(source: Source, arrays: Arrays) -> tuple[str, str]:
    """The name and LLVM's text of a C function that takes each array as its Python object."""
    run = numba.njit(inline="always")(_linked(source))  # so that it is compiled once, with the function around it
    takes, arguments, kinds, names = [], [], iter(arrays), {"__name__": __name__, "run": run}
    for at, kind in enumerate(source.takes):
        if kind in NUMBERS:
            takes.append(_TYPES[kind])
            arguments.append(f"a{at}")
        else:
            takes.append(types.voidptr)
            arguments.append(f"view{at}(a{at})")
            names[f"view{at}"] = _view(*next(kinds))
    entry = eval(f"lambda {', '.join(f'a{at}' for at in range(len(takes)))}: run({', '.join(arguments)})", names)
    compiled = numba.cfunc(_TYPES[source.gives](*takes), **_options(source))(entry)
    return compiled.native_name, compiled.inspect_llvm()
