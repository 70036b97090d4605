"""How the hot loops are compiled: on first use, with the machine code kept on disk.

Kernels are serial: numba's thread pool does not survive the fork of a worker.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

_IN_ORDER = {"nnan", "ninf", "nsz", "contract"}


def kernel(function: Function) -> Function:
    """Compile a function, with its arithmetic in the order written.

    A loop that stores has a vector and a scalar form, and the arrays' addresses choose between
    them. Were they free to round differently, one input could give two results.
    """
    return _compile(function, _IN_ORDER)


def summing_kernel(function: Function) -> Function:
    """Sums may be reordered, and so vectorised. No loop that sums floats may also store."""
    return _compile(function, _IN_ORDER | {"reassoc"})


def inner_kernel(function: Function) -> Function:
    """A part of other kernels, which makes no array. So it needs no counting of references, whose
    atomic instructions would cost more than its work.
    """
    return _compile(function, _IN_ORDER, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Function, liberties: set[str], **options: bool) -> Function:
    compile_ = numba.njit(
        cache=True, nogil=True, fastmath=liberties, error_model="numpy", **options
    )
    function.__qualname__ += f"_{_shared_version()}"
    compiled = compile_(function)
    # numba would compile a kernel anew for each constant that another passes to it.
    for_types = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: for_types(
        [*map(numba.types.misc.unliteral, kinds)], named
    )
    return cast(Function, compiled)


@cache
def _shared_version() -> str:
    """For the name under which machine code is kept.

    numba notices a change only in a kernel's own file, and would keep the old code of what the
    kernel takes from these. After an upgrade that could give wrong results.
    """
    package = Path(__file__).parents[1]
    shared = [*package.glob("numerics/*.py"), *package.glob("noise/*.py"), package / "limits.py"]
    return hashlib.sha256(b"".join(each.read_bytes() for each in sorted(shared))).hexdigest()[:8]
