"""Compile what a command needs before it starts, and show how far that is."""

from collections.abc import Sequence

from camsift.output.progress import compiling_progress
from infra.compiling import compile_exercises, uncompiled


def prepare_kernels(*tasks: Sequence[str]) -> bool:
    """False if that failed. The command can still go on, and compiles each as it meets it."""
    missing = uncompiled(*tasks) if any(tasks) else []
    if not missing:
        return True
    from prnu_core.numerics.kernel_store import writable_folder

    if writable_folder() is None:
        return True
    with compiling_progress(len(missing)) as show:
        return compile_exercises(missing, show)
