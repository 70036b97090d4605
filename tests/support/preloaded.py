"""What the process from which `forking` starts commands has loaded."""

import importlib

from prnu_core.exercises import warm_up

for name in ("camsift.cli", "camsift.grouping", "camsift.review.server", "workers.server"):
    importlib.import_module(name)
warm_up()
