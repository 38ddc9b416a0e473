"""The simulations of a tune, as a table and as an optuna study."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import optuna
import pandas as pd
from optuna.distributions import BaseDistribution, FloatDistribution

from studies.measures.tables import shown
from studies.optimization.trials import open_study, outcome_of, quiet_optuna
from studies.tuning.emulator import Observed
from studies.tuning.goal import Goal
from surrogate.core.parameters import DesignSpace


@dataclass(frozen=True, eq=False)
class History:
    """The simulations in the order in which they were taken, judged by one goal."""

    space: DesignSpace
    goal: Goal
    observed: Sequence[Observed]

    def worst_margin(self, observed: Observed) -> tuple[str, float]:
        """The limit that a design comes nearest to breaking, and its margin in that one's unit."""
        spec, measured = self.goal.spec, observed.measured[None]
        worst = int(self.goal.excess(measured)[0].argmax())
        return spec.requirements[worst].text, -float(spec.excess(measured)[0, worst])

    def describe(self, observed: Observed) -> str:
        """One line on a simulation, for the progress."""
        spec, parts = self.goal.spec, []
        if spec.requirements:
            text, margin = self.worst_margin(observed)
            unit = next(spec.units[r.measure] for r in spec.requirements if r.text == text)
            parts.append(f"worst margin {'+' * (margin >= 0)}{shown(margin, unit, 3)} ({text})")
        for name in (objective.measure for objective in spec.objectives):
            parts.append(
                f"{name} = {shown(observed.measured[spec.column(name)], spec.units[name])}"
            )
        return ", ".join(parts)

    def table(self) -> pd.DataFrame:
        spec = self.goal.spec
        header = [*self.space.names, *spec.measures, "feasible"]
        header += ["worst limit", "worst margin"] * bool(spec.requirements)
        rows = [
            [
                *(x.sample.point[name] for name in self.space.names),
                *x.measured,
                not self.goal.violation(x.measured[None])[0],
                *(self.worst_margin(x) if spec.requirements else ()),
            ]
            for x in self.observed
        ]
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="simulation"), header)

    def study(self, name: str, storage: "str | optuna.storages.BaseStorage | None") -> optuna.Study:
        """The study of this name, with a trial added for each simulation that it lacks."""
        ranges: dict[str, BaseDistribution] = {
            p.name: FloatDistribution(p.min, p.max, log=p.log) for p in self.space
        }
        with quiet_optuna():
            study = open_study(self.goal.spec, name, storage, None)
            known = [trial.params for trial in study.get_trials(deepcopy=False)]
            for observed in self.observed:
                point = observed.sample.point
                params = {p.name: min(max(point[p.name], p.min), p.max) for p in self.space}
                if params not in known:
                    study.add_trial(self._trial(observed, params, ranges))
        return study

    def _trial(
        self, observed: Observed, params: dict[str, float], ranges: dict[str, BaseDistribution]
    ) -> optuna.trial.FrozenTrial:
        spec, measured = self.goal.spec, observed.measured[None]
        costs = [
            max(sign * (measured[0, spec.column(o.measure)] - o.target) for sign in o.signs)
            for o in spec.objectives
        ]
        costs = np.array(costs or self.goal.cost(measured)).tolist()
        excess = self.goal.excess(measured)[0].tolist()
        if not all(map(math.isfinite, [*costs, *excess])):
            pruned = optuna.trial.TrialState.PRUNED
            return optuna.create_trial(params=params, distributions=ranges, state=pruned)
        outcome = outcome_of(spec, measured[0], costs, excess)
        return optuna.create_trial(params=params, distributions=ranges, **outcome)
