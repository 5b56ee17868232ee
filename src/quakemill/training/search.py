"""An Optuna study that several jobs share, and that still comes out the same every time.

Trials run in rounds of ``parallel``. A trial is suggested and pruned from earlier rounds alone, so it does
not matter which job of a round is quicker.
"""

import math
import warnings
from pathlib import Path
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import FrozenTrial, TrialState

from quakemill.config.entries import Entry
from quakemill.config.schema import Search
from quakemill.evaluation.trials import Trial, dev_errors
from quakemill.locks import file_lock

_FEWEST_FOR_IMPORTANCE = 6
optuna.logging.set_verbosity(optuna.logging.WARNING)


def _distributions(entry: Entry, search: Search) -> dict[str, BaseDistribution]:
    distributions: dict[str, BaseDistribution] = {}
    for name, dimension in search.space.items():
        if dimension.low is None or dimension.high is None:
            distributions[name] = CategoricalDistribution(dimension.choices)
        elif entry.is_whole_number(name):
            distributions[name] = IntDistribution(int(dimension.low), int(dimension.high), dimension.log)
        else:
            distributions[name] = FloatDistribution(dimension.low, dimension.high, dimension.log)
    return distributions


class SharedSearch:
    def __init__(self, entry: Entry, search: Search, journal: Path, study_name: str) -> None:
        self.entry, self.search, self.journal, self.study_name = entry, search, journal, study_name
        self.distributions = _distributions(entry, search)

    def share(self, results: list[Trial]) -> list[FrozenTrial]:
        """Add results to the journal unless they are there, and give their trials in the same order."""
        self.journal.parent.mkdir(parents=True, exist_ok=True)
        with file_lock(self.journal.with_suffix(".lock")):
            storage = JournalStorage(JournalFileBackend(str(self.journal), _AlreadyLocked()))
            study = optuna.create_study(storage=storage, study_name=self.study_name, load_if_exists=True)
            known = {trial.user_attrs["key"] for trial in study.trials}
            study.add_trials(self._as_trial(result) for result in results if result["key"] not in known)
            by_key = {trial.user_attrs["key"]: trial for trial in study.trials}
        return [by_key[result["key"]] for result in results]

    def ask(self, number: int, earlier: list[Trial]) -> optuna.Trial:
        startup = max(self.search.parallel, 2)
        study = optuna.create_study(
            sampler=optuna.samplers.TPESampler(seed=self.search.seed + number, n_startup_trials=max(startup, 4)),
            pruner=optuna.pruners.MedianPruner(n_startup_trials=startup, n_warmup_steps=self._patience()),
        )
        study.add_trials(self.share(earlier))
        if number == 0:
            study.enqueue_trial(self._untuned_values())
        return study.ask(self.distributions)

    def _patience(self) -> int:
        """No trial is judged on its first third, in which the dev error mostly jumps about."""
        return (self.search.epochs or self.entry.resolve()[1].epochs) // 3

    def _untuned_values(self) -> dict[str, Any]:
        """The first trial is the model as configured, as far as that lies in the space."""
        options, recipe = self.entry.resolve()
        values = options.model_dump() | recipe.model_dump()
        return {
            name: values[name]
            for name, d in self.search.space.items()
            if values[name] in d.choices or (d.low is not None and d.low <= values[name] <= d.high)
        }

    def _as_trial(self, result: Trial) -> FrozenTrial:
        state = TrialState[result["state"].upper()]
        return optuna.trial.create_trial(
            state=state,
            params=result["values"],
            distributions=self.distributions,
            value=None if state == TrialState.FAIL else min(dev_errors(result), default=math.inf),
            intermediate_values=dict(enumerate(dev_errors(result))),
            user_attrs={"key": result["key"], "number": result["number"]},
        )


def importances(entry: Entry, search: Search, trials: list[Trial]) -> dict[str, float]:
    """Return each setting's share in what sets the best third of the trials apart. Too few trials give none."""
    study, distributions = optuna.create_study(), _distributions(entry, search)
    study.add_trials(  # a pruned trial counts with its best epoch, or the poor settings would be missing
        optuna.trial.create_trial(params=trial["values"], distributions=distributions, value=min(dev_errors(trial)))
        for trial in trials
        if dev_errors(trial)
    )
    if len(study.trials) < _FEWEST_FOR_IMPORTANCE or len(distributions) < 2:
        return {}
    with warnings.catch_warnings(action="ignore"):  # Optuna calls it experimental
        evaluator = optuna.importance.PedAnovaImportanceEvaluator(target_quantile=1 / 3)
        return optuna.importance.get_param_importances(study, evaluator=evaluator)


class Pruner:
    """Watches a training, and stops it when Optuna finds it worse than the earlier trials."""

    def __init__(self, trial: optuna.Trial, measure: str = "dev_mae") -> None:
        self.trial, self.measure = trial, measure

    def __call__(self, epochs: list[dict[str, float]]) -> bool:
        reported = len(self.trial.study.trials[self.trial.number].intermediate_values)
        for step in range(reported, len(epochs)):  # more than one after a resume
            self.trial.report(epochs[step][self.measure], step)
        return self.trial.should_prune()


class _AlreadyLocked(optuna.storages.journal.JournalFileOpenLock):
    """Optuna's own lock file would outlive a killed job; the one around it does not."""

    def __init__(self) -> None:
        pass

    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        pass
