import os

from infra.memory import reuse_freed_memory

# As the command line sets it. Two test processes with two threads each spin against each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
reuse_freed_memory()
