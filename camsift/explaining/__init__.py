"""The drawings and the wording that the review page and the report share."""
