"""What steers the order search and the fit of one network."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RootHeuristics:
    # Relative to the RMS error in sight: terms may cancel a thousandfold before that costs it.
    ridge: float = 1e-3
    # Likewise, the response outside the band may reach 3.
    tikhonov: float = 0.3
    # A model has at most this many unknowns for each real number in the data.
    unknowns_share: float = 0.75
    # A fit is progress if it lowers the error to this share.
    progress: float = 0.9
    # Misses that are more causal than this are a response that more poles can fit.
    causal: float = 0.3
    # The RMS error to aim at, relative to the goal: the largest error is several times the RMS.
    aim: float = 0.2
    # The sample at 0 Hz outweighs all the others together by this factor.
    dc_weight: float = 100.0
    # The passivity margin, relative to the RMS error of the fit, or to the aim if that is more.
    margin: float = 0.1
    # Shares of it to try under the relative metric, where it can swamp the differences that set S.
    narrow_margins: tuple[float, ...] = (1e-3, 1.0)
    # Enforcement is cheap enough if it raises the errors by no more than this factor.
    fair_cost: float = 1.2
    # The numbers of spare pairs that are tried in turn where it is not.
    spares: tuple[int, ...] = (2, 4)
    # One network alone is fitted to this share of the tolerance, for as long as that is cheap:
    ambition: float = 0.1
    # until its order has grown by this factor beyond what the tolerance needs,
    cheap_growth: float = 1.5
    # or it has taken this many operations.
    cheap_work: float = 2e10
    # A fit within this share of the tolerance leaves room for enforcement and for validation.
    safe_share: float = 0.6
    # How many orders are made passive before the best of them is taken.
    attempts: int = 3
    # Of fits whose errors differ by less than this factor, the one of lower order is better.
    alike: float = 1.1
    # An error this many times greater between the frequencies than at them shows them too few.
    sparse: float = 3.0


ROOT = RootHeuristics()
