"""The settings that move a benchmark, or that a test changes, in one immutable object.

Costs are nanoseconds on one core of a recent server. They are predicted from counts and never
read off a clock, so that a run can be repeated exactly. Sizes are cells or bytes, as their names
say. No value here can make an answer wrong. A run finds its tuning in its `Resources`.
"""

from typing import NamedTuple

from contraction.tuning.backends import JaxTuning
from contraction.tuning.cluster import ClusterTuning
from contraction.tuning.planning import OrderingTuning, TreeTuning
from contraction.tuning.running import (
    PLANS_REMEMBERED,
    TILE_CELLS,
    LimitTuning,
    PredictionTuning,
)
from contraction.tuning.secure import SecureTuning
from contraction.tuning.solving import GridTuning, SolverTuning

__all__ = [
    "DEFAULT_TUNING",
    "PLANS_REMEMBERED",
    "TILE_CELLS",
    "ClusterTuning",
    "GridTuning",
    "JaxTuning",
    "LimitTuning",
    "OrderingTuning",
    "PredictionTuning",
    "SecureTuning",
    "SolverTuning",
    "TreeTuning",
    "Tuning",
]


class Tuning(NamedTuple):
    ordering: OrderingTuning = OrderingTuning()
    trees: TreeTuning = TreeTuning()
    limits: LimitTuning = LimitTuning()
    prediction: PredictionTuning = PredictionTuning()
    jax: JaxTuning = JaxTuning()
    solver: SolverTuning = SolverTuning()
    grid: GridTuning = GridTuning()
    cluster: ClusterTuning = ClusterTuning()
    secure: SecureTuning = SecureTuning()


DEFAULT_TUNING = Tuning()
