"""The review page: a case in the browser."""
