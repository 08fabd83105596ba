from fleet.common.discovery import submodules
from planning.models.recommendations import Recommendation

__all__ = ["Recommendation"]

submodules(__name__)
