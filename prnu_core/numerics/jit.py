"""How the hot loops are compiled: on first use, with the machine code kept on disk.

Kernels are serial: numba's thread pool does not survive the fork of a worker.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

from prnu_core.numerics.numba_hooks import adapt

Function = TypeVar("Function", bound=Callable[..., object])

_IN_ORDER = {"nnan", "ninf", "nsz", "contract"}
_ANY_ORDER = _IN_ORDER | {"reassoc"}


def kernel(function: Function) -> Function:
    """Compile a function, with its arithmetic in the order written.

    A loop that stores has a vector and a scalar form, and the arrays' addresses choose between
    them. Were they free to round differently, one input could give two results.
    """
    return _compile(function, _IN_ORDER)


def summing_kernel(function: Function) -> Function:
    """Sums may be reordered, and so vectorised. No loop that sums floats may also store."""
    return _compile(function, _ANY_ORDER)


def inner_kernel(function: Function) -> Function:
    """A part of other kernels, which makes no array. So it needs no counting of references, whose
    atomic instructions would cost more than its work.
    """
    return _compile(function, _IN_ORDER, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def inner_summing_kernel(function: Function) -> Function:
    return _compile(function, _ANY_ORDER, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def inner_allocating_kernel(function: Function) -> Function:
    """A part of other kernels that makes arrays."""
    return _compile(function, _IN_ORDER, no_cpython_wrapper=True)


def _compile(function: Function, liberties: set[str], **options: bool) -> Function:
    compiled = numba.njit(
        nogil=True, fastmath=liberties, error_model="numpy", no_cfunc_wrapper=True, **options
    )(function)
    adapt(compiled, is_stored=not options.get("no_cpython_wrapper"))
    return cast(Function, compiled)
