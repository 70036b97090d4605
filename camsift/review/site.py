"""What all the requests to one review server share."""

import secrets
from dataclasses import dataclass, field
from pathlib import Path

from flask import current_app

from camsift.previews.pool import Previews
from camsift.review.cases import Cases
from camsift.review.endpoint import Endpoint
from camsift.review.jobs import Jobs
from camsift.review.passwords import Passwords
from camsift.review.roots import Roots
from infra.case.folder import Case


@dataclass(frozen=True)
class Site:
    endpoint: Endpoint
    cases: Cases
    previews: Previews
    jobs: Jobs
    roots: Roots
    extract_root: Path | None
    passwords: Passwords | None
    examiner: str | None
    """The name with which a browser starts, if it came in by the secret."""
    secret: str = field(default_factory=lambda: secrets.token_urlsafe(24), repr=False)
    signed_in: set[str] = field(default_factory=set, repr=False)
    """The sessions' ids. A copy of a cookie is of no use once its examiner has signed out."""

    def is_busy(self, case: Case) -> bool:
        return case.is_being_scanned() or bool(self.jobs.running)

    def close(self) -> None:
        self.jobs.close()
        self.previews.close()
        self.cases.close()


def site() -> Site:
    found: Site = current_app.extensions["camsift"]
    return found
