"""What steers the fit of the blend and barycentric forms."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GridHeuristics:
    # Roots aim at this share of the tolerance, which leaves most of it for the interpolation.
    goal_share: float = 0.2
    # One that misses this share calls for a higher order.
    limit_share: float = 0.4
    # A higher order must cut the worst error to this share, or that error is the data's own.
    order_gain: float = 0.8
    # An error of this share of the tolerance is as bad as leaving the central root altogether.
    ridge_share: float = 0.1
    # The passivity margin of roots and cells, as a share of the tolerance.
    margin_share: float = 0.03
    # Mending a cell moves its neighbours' nodes. After this many passes it is mended alone.
    passes: int = 4
    # Curvature is measured as a mean over two intervals, and may peak within one.
    safety: float = 1.2
    # Where it grows towards the end of an axis it may go on growing, by at most this factor.
    end_growth: float = 2.0
    # A neighbour this many times nearer than the other would show noise as curvature.
    most_skew: float = 5.0
    # A sample off the grid that shows an estimate to be too low raises them all, by at most this.
    most_correction: float = 2.0


GRID = GridHeuristics()
