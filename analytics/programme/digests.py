"""The programme's digests, in one module for settings.DIGEST_MODULES to name."""

from analytics.programme.repeats import finding
from analytics.programme.shops import claims, comparison, modifications

DIGESTS = (finding.DIGEST, comparison.DIGEST, modifications.DIGEST, claims.DIGEST)
