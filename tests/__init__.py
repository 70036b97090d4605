import gc
import os

from infra.memory import reuse_freed_memory

# All as the command line sets them. Processes with two threads each would spin against each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)
reuse_freed_memory()
