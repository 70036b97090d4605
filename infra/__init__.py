"""The outside world: evidence stores, the case, Redis, logging and the embedded stack."""
