"""Make numba compile less, and keep its machine code in the kernel store.

This builds on numba's private parts, which is why its version is capped.
"""

import hashlib
import logging
import pickle
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba.core import caching, codegen, compiler, serialize, types
from numba.core.compiler_lock import global_compiler_lock

from prnu_core.numerics import kernel_store

_CALLED_FROM_PYTHON = "_ZN7cpython"


def adapt(dispatcher: Any, *, is_stored: bool) -> None:
    # numba would compile a kernel anew for each constant that another passes to it.
    for_types = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: for_types(
        [*map(types.misc.unliteral, kinds)], named
    )
    if not is_stored:
        return
    dispatcher._cache = store = _Store(dispatcher.py_func)
    compile_ = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        name = store.name(signature)
        with global_compiler_lock, ExitStack() as stack:
            dispatcher.targetctx.refresh()  # numba's own runtime is compiled the usual way
            if kernel_store.read(name) is None:
                stack.enter_context(kernel_store.claimed(name))
                stack.enter_context(_optimising_once(dispatcher.targetctx.codegen()))
            return compile_(signature)

    dispatcher.compile = compile_once


class _Store(caching.NullCache):  # type: ignore[misc]
    """One file for each kernel and signature, so that processes can compile side by side."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def name(self, signature: Any) -> str:
        source = Path(self._function.__code__.co_filename).read_bytes()
        digest = hashlib.sha256(source + repr(tuple(signature)).encode()).hexdigest()[:16]
        return f"{self._function.__name__}-{digest}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        content = kernel_store.read(self.name(signature)) or b""
        checksum, packed = content[:32], content[32:]
        if hashlib.sha256(packed).digest() != checksum:  # it is missing, or a crash has cut it
            _warn_if_nothing_is_kept()
            return None
        return compiler.CompileResult._rebuild(context, *pickle.loads(packed))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            packed = serialize.dumps(result._reduce())
            kernel_store.write(self.name(signature), hashlib.sha256(packed).digest() + packed)


@cache
def _warn_if_nothing_is_kept() -> None:
    if kernel_store.writable_folder() is None:
        logging.getLogger(__name__).warning(
            "camsift has no folder in which to keep its compiled code, so each start is slower:"
            " set NUMBA_CACHE_DIR to a folder that it may write to"
        )


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """numba optimises each part of a kernel by itself and makes machine code of it, and then does
    both again for the whole. Only the whole is ever run, so the parts are left as they are.
    """

    def _is_whole(self) -> bool:
        was_loaded, functions = self._shared_module is not None, self._final_module.functions
        return was_loaded or any(each.name.startswith(_CALLED_FROM_PYTHON) for each in functions)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if self._is_whole():
            # Parts are numbered within a process, so another's code must not stand in for them.
            for each in self._final_module.functions:
                if each.linkage == binding.Linkage.linkonce_odr:
                    each.linkage = binding.Linkage.internal
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._is_whole():
            super()._finalize_final_module()
        else:
            self._finalize_dynamic_globals()
            self._finalized = True


@contextmanager
def _optimising_once(generator: Any) -> Iterator[None]:
    """Only while a kernel is compiled, so that a program's own numba code is left alone."""
    if "set_env" in vars(generator):  # one kernel has called another
        yield
        return
    set_env = generator.set_env

    def set_env_if_run(name: str, environment: Any) -> None:
        if generator._engine.is_symbol_defined(name):
            set_env(name, environment)

    generator._library_class, generator.set_env = _Library, set_env_if_run
    try:
        yield
    finally:
        del generator._library_class, generator.set_env
