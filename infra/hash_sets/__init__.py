"""Sets of known files' hashes: reading them from other tools' files, and looking hashes up."""
