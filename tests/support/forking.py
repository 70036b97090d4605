"""Start a command as a fork of a process that has loaded camsift and its kernels already.

It is a real process of its own, and spares each test the seconds that loading takes.
"""

import multiprocessing
import os
import sys
import tempfile

import psutil

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.support.preloaded"])


class Forked(psutil.Process):
    """With as much of Popen as the tests use."""

    def __init__(self, words, variables, log):
        self._child = _CONTEXT.Process(target=_run, args=(words, variables, log))
        self._child.start()
        super().__init__(self._child.pid)

    @property
    def returncode(self):
        return self._child.exitcode

    def poll(self):
        return self.returncode

    def wait(self):
        self._child.join()


def _run(words, variables, log):
    from camsift.cli import main

    os.setsid()
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(output, stream.fileno())
    os.environ.clear()
    os.environ.update(variables)
    tempfile.tempdir = None  # it was worked out from the TMPDIR of the process that was forked
    sys.argv = ["camsift", *words]
    main()
