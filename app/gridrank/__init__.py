"""gridrank tells power-grid operators which outages to study.

The names listed here are the public library. Every module below the package is internal.
"""

from typing import TYPE_CHECKING

from gridload.errors import (
    BackendError,
    BackendUnavailableError,
    CancelledError,
    ComputationError,
    GridError,
    InputError,
    LimitError,
    MissingExtraError,
    OptionError,
)
from gridload.lazy import lazy_exports

__version__ = "0.1.0"

if TYPE_CHECKING:
    from gridload import Grid, from_networkx, read, to_networkx
    from gridrank.comparison import Comparison, compare
    from gridrank.exporting import export
    from gridrank.ranking import Ranking, rank
    from gridrank.screening import Screening, screen
    from gridrank.tuning import Tuning, tune
    from gridrank.validation import Validation, validate
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "gridload": ["Grid", "from_networkx", "read", "to_networkx"],
            "gridrank.comparison": ["Comparison", "compare"],
            "gridrank.exporting": ["export"],
            "gridrank.ranking": ["Ranking", "rank"],
            "gridrank.screening": ["Screening", "screen"],
            "gridrank.tuning": ["Tuning", "tune"],
            "gridrank.validation": ["Validation", "validate"],
        },
    )

__all__ = [
    "BackendError",
    "BackendUnavailableError",
    "CancelledError",
    "Comparison",
    "ComputationError",
    "Grid",
    "GridError",
    "InputError",
    "LimitError",
    "MissingExtraError",
    "OptionError",
    "Ranking",
    "Screening",
    "Tuning",
    "Validation",
    "compare",
    "export",
    "from_networkx",
    "rank",
    "read",
    "screen",
    "to_networkx",
    "tune",
    "validate",
]
