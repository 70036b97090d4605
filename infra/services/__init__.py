"""What runs beside a scan: Redis, the embedded stack, the fingerprint cache and the logs."""
