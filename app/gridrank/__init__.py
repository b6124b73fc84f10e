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

__version__ = "0.2.0"

if TYPE_CHECKING:
    from gridload import Grid, from_networkx, read, to_networkx
    from gridrank.studies.assess.result import Assessment
    from gridrank.studies.assess.study import assess
    from gridrank.studies.compare import Comparison, compare
    from gridrank.studies.export import export
    from gridrank.studies.flow.study import Flow, flow
    from gridrank.studies.rank import Ranking, rank
    from gridrank.studies.remedies.result import Remedies
    from gridrank.studies.remedies.study import remedies
    from gridrank.studies.screen.result import Screening
    from gridrank.studies.screen.study import screen
    from gridrank.studies.snapshots.result import SnapshotAssessment
    from gridrank.studies.tune import Tuning, tune
    from gridrank.studies.validate.study import Validation, validate
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "gridload": ["Grid", "from_networkx", "read", "to_networkx"],
            "gridrank.studies.assess.result": ["Assessment"],
            "gridrank.studies.assess.study": ["assess"],
            "gridrank.studies.compare": ["Comparison", "compare"],
            "gridrank.studies.export": ["export"],
            "gridrank.studies.flow.study": ["Flow", "flow"],
            "gridrank.studies.rank": ["Ranking", "rank"],
            "gridrank.studies.remedies.result": ["Remedies"],
            "gridrank.studies.remedies.study": ["remedies"],
            "gridrank.studies.screen.result": ["Screening"],
            "gridrank.studies.screen.study": ["screen"],
            "gridrank.studies.snapshots.result": ["SnapshotAssessment"],
            "gridrank.studies.tune": ["Tuning", "tune"],
            "gridrank.studies.validate.study": ["Validation", "validate"],
        },
    )

__all__ = [
    "Assessment",
    "BackendError",
    "BackendUnavailableError",
    "CancelledError",
    "Comparison",
    "ComputationError",
    "Flow",
    "Grid",
    "GridError",
    "InputError",
    "LimitError",
    "MissingExtraError",
    "OptionError",
    "Ranking",
    "Remedies",
    "Screening",
    "SnapshotAssessment",
    "Tuning",
    "Validation",
    "assess",
    "compare",
    "export",
    "flow",
    "from_networkx",
    "rank",
    "read",
    "remedies",
    "screen",
    "to_networkx",
    "tune",
    "validate",
]
