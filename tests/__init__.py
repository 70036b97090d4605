import os

# As the command line sets it. Two test processes with two threads each spin against each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
