"""Windows from a store, a whole batch at a time: fixed ones to score on, and random ones to train on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quakemill.data.splits import split_unit, stable_hash
from quakemill.data.store import Store
from quakemill.models.settings import AnyWindow, Recipe
from quakemill.signal import augmentation
from quakemill.signal.constants import P_EARLIEST, SAMPLING_RATE, p_latest
from quakemill.signal.labels import LabelShape
from quakemill.signal.window import cut_windows

NOISE_GUARD = SAMPLING_RATE // 2  # a pick can be late, so noise ends this long before it
_SHORTEST_DONOR = 5 * SAMPLING_RATE
_CUT_RANGE_S = (0.7, 20.0)


class Batch(NamedTuple):
    windows: np.ndarray  # (batch, 3, samples)
    magnitude: np.ndarray
    p_sample: np.ndarray  # in the window; NaN without a pick
    s_sample: np.ndarray
    distance_km: np.ndarray
    rows: np.ndarray  # in the store; -1 for a window from elsewhere
    labels: np.ndarray | None = None  # (batch, 3, samples), for a network that picks
    target: np.ndarray | None = None  # class numbers, and each window's weight in the loss
    weight: np.ndarray | None = None
    polarity: np.ndarray | None = None  # of P: 1 for up, -1 for down, and NaN where it is not known

    def joined(self, other: "Batch") -> "Batch":
        """Return this batch, followed by one from another store."""
        other = other._replace(rows=np.full_like(other.rows, -1))
        return Batch._make(None if a is None else np.concatenate([a, b]) for a, b in zip(self, other, strict=True))


class Windows:
    """Cuts windows from the rows of a store."""

    label_shapes: tuple[LabelShape, LabelShape]  # of P and S, for the kinds that draw labels

    def __init__(self, store: Store, window: AnyWindow) -> None:
        self.store, self.window, self.p_latest = store, window, p_latest(window.samples)
        names = ("onset_sample", "p_sample", "s_sample", "is_noise", "magnitude", "distance_km", "window_draw")
        self._onset, self._p, self._s, self._is_noise, self._magnitude, self._distance, self._draw = (
            store.metadata[name].to_numpy() for name in names
        )
        self._polarity = store.metadata.reindex(columns=["polarity"]).to_numpy(np.float32)[:, 0]
        self.target = self._magnitude  # what a baseline is fitted to

    def usable(self, split: str) -> np.ndarray:
        """The rows of a split that this kind of window can teach or score."""
        return self.store.earthquakes(split)

    def held_out(self) -> np.ndarray:
        """The rows that a model must never have been trained on."""
        return np.concatenate([self.usable("dev"), self.usable("test")])

    def to_train_on(self, recipe: Recipe) -> np.ndarray:
        """With ``recipe.events``, that many events and the same share of the noise.

        The 100 events include the 30, so the runs are comparable.
        """
        rows = self.usable("train")
        if recipe.events is None:
            return rows
        draw = stable_hash(split_unit(self.store.metadata.iloc[rows]))
        events = np.unique(draw[~self._is_noise[rows]])
        return rows[draw < events[recipe.events]] if len(events) > recipe.events else rows

    def starts(self, rows: np.ndarray, draw: np.ndarray) -> np.ndarray:
        """``draw`` in [0, 1) places P from 1 s up to ``p_latest``, or as late as the record allows."""
        onset = self._onset[rows]
        earliest, latest = np.minimum(onset, P_EARLIEST), np.minimum(onset, self.p_latest)
        return onset - np.round(earliest + draw * (latest - earliest)).astype(int)

    def cut(self, rows: np.ndarray, draw: np.ndarray, seconds_after_p: np.ndarray | None = None) -> Batch:
        onset, starts = self._onset[rows], self.starts(rows, draw)
        ends = starts + self.window.samples
        if seconds_after_p is not None:
            ends = np.minimum(ends, onset + np.round(seconds_after_p * SAMPLING_RATE).astype(int))
        records = map(self.store.excerpt, rows, starts.clip(0), ends.clip(0))
        return Batch(
            cut_windows(records, starts.clip(max=0), self.window.samples, self.window.highpass_hz),
            self._magnitude[rows].astype(np.float32),
            (self._p[rows] - starts).astype(np.float32),
            (self._s[rows] - starts).astype(np.float32),
            self._distance[rows].astype(float),
            rows,
            polarity=self._polarity[rows],
        )

    def protocol(self, rows: np.ndarray, seconds_after_p: float | None = None) -> Batch:
        """The evaluation protocol: a record's window depends on that record alone."""
        cut = None if seconds_after_p is None else np.full(len(rows), seconds_after_p)
        return self.cut(rows, self._draw[rows], cut)

    def scan(self, rows: np.ndarray, seconds_after_p: float | None = None, size: int = 64) -> Iterator[Batch]:
        for first in range(0, len(rows), size):
            yield self.protocol(rows[first : first + size], seconds_after_p)

    def for_dev(self, rows: np.ndarray, recipe: Recipe) -> Batch:
        """Protocol windows, with a fixed share cut short if the model is trained for early warning."""
        draw = self._draw[rows]
        return self.cut(rows, draw, self._cuts(rows, recipe, draw * 1e3 % 1, draw * 1e6 % 1))

    def for_training(self, rows: np.ndarray, recipe: Recipe, rng: np.random.Generator) -> Batch:
        draw, chosen, length = rng.random((3, len(rows)))
        batch = self.cut(rows, draw, self._cuts(rows, recipe, chosen, length))
        self.vary(batch, rows, recipe, rng)
        if recipe.mix_noise:
            self._mix_noise(batch, rows, recipe.mix_noise, rng)
        if recipe.flip_polarity:
            flipped = augmentation.flip_polarity(batch.windows, rng)
            if batch.polarity is not None:
                batch.polarity[flipped] *= -1
        if recipe.rotate_horizontals:
            augmentation.rotate_horizontals(batch.windows, rng)
        if recipe.scale_horizontals:
            augmentation.scale_horizontals(batch.windows, recipe.scale_horizontals, rng)
        if recipe.drop_channels:
            augmentation.drop_channels(batch.windows, recipe.drop_channels, rng)
        return batch

    def vary(self, batch: Batch, rows: np.ndarray, recipe: Recipe, rng: np.random.Generator) -> None:
        """Augmentation that changes labels too. A magnitude network has none."""

    def _mix_noise(self, batch: Batch, rows: np.ndarray, share: float, rng: np.random.Generator) -> None:
        """Add the noise before another record's P, from as strong as a window's own to a third of its P wave."""
        donors = rows[np.isfinite(self._p[rows]) & (self._onset[rows] >= _SHORTEST_DONOR)]
        samples, second = self.window.samples, SAMPLING_RATE
        has_onset = (batch.p_sample >= second) & (batch.p_sample < samples - second)
        mixed = has_onset & (rng.random(len(rows)) < share)
        if not len(donors):
            return
        for i in np.flatnonzero(mixed).tolist():
            donor, p, window = rng.choice(donors), int(batch.p_sample[i]), batch.windows[i]
            quiet = self._onset[donor] - NOISE_GUARD
            noise = cut_windows([self.store.waveform(donor)], np.zeros(1, int), quiet, self.window.highpass_hz)[0]
            noise = augmentation.mirrored(noise[:, second:], 0, samples)
            own, onset = window[:, p - second : p - 10].std(dtype=float), window[:, p : p + second].std(dtype=float)
            level = own * max(onset / 3 / own, 0.5) ** rng.random() if own else 0.0
            window += noise * (window != 0) * np.float32(level / max(noise.std(dtype=float), 1e-30))

    def _cuts(self, rows: np.ndarray, recipe: Recipe, chosen: np.ndarray, length: np.ndarray) -> np.ndarray:
        shortest, longest = _CUT_RANGE_S
        cut = (chosen < recipe.early_warning) & np.isfinite(self._p[rows])
        return np.where(cut, shortest * (longest / shortest) ** length, self.window.samples / SAMPLING_RATE)
