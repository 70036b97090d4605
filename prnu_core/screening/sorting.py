"""Sort a file by its header, for each camera. That moves the screen's effort, and skips no file."""

import hashlib
from dataclasses import dataclass

from prnu_core.decoding.metadata import Metadata
from prnu_core.decoding.model_names import is_other_model, names_a_model
from prnu_core.decoding.picture import Picture
from prnu_core.fingerprint import Fingerprint
from prnu_core.screening.method import HeaderClass


@dataclass(frozen=True)
class Header:
    metadata: Metadata
    encoder: str = ""
    """A digest of the encoder's tables and layout. Empty unless it seems an intact original."""

    @classmethod
    def of(cls, picture: Picture) -> "Header":
        metadata, encoding = picture.metadata(names_only=True), picture.camera_encoding()
        if not encoding or metadata.names_editor:
            return cls(metadata)
        return cls(metadata, hashlib.sha256(encoding).hexdigest()[:16])

    def sorted_for(self, fingerprint: Fingerprint) -> HeaderClass:
        model = self.metadata.model
        if not names_a_model(model) or not fingerprint.models:
            return HeaderClass.UNKNOWN
        if not is_other_model(model, fingerprint.models):
            return HeaderClass.OWN_MODEL
        # One maker's models often share an encoder. Under another maker's name, it is suspect.
        maker = fingerprint.encoders.get(self.encoder, self.metadata.maker)
        is_original = self.encoder and maker == self.metadata.maker
        return HeaderClass.OTHER_MODEL if is_original else HeaderClass.UNKNOWN
