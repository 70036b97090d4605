"""The Celery app, its messages, its two tasks and the fingerprint cache."""
