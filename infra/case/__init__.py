"""A case: one folder with the ledger and the enrolled fingerprints."""
