"""Windows with a label at every sample, and training windows that look like continuous data."""

from functools import cached_property

import numpy as np

from quakemill.data.batches import NOISE_GUARD, Batch, Windows
from quakemill.models.settings import Recipe
from quakemill.signal.augmentation import mirrored
from quakemill.signal.constants import SAMPLING_RATE
from quakemill.signal.labels import curve_labels, tabulate_labels
from quakemill.signal.window import cut_windows

_SHORTEST_NOISE = 2 * SAMPLING_RATE
_LEAST_CODA = 12 * SAMPLING_RATE  # of the record, in a window that begins after P


class MonitoringWindows(Windows):
    label_shapes = tabulate_labels()

    @cached_property
    def _after_onset(self) -> np.ndarray:
        return self.store.metadata["samples"].to_numpy() - self._onset

    def usable(self, split: str) -> np.ndarray:
        return self.store.rows(split)

    def cut(self, rows: np.ndarray, draw: np.ndarray, seconds_after_p: np.ndarray | None = None) -> Batch:
        batch = super().cut(rows, draw, seconds_after_p)
        labels = curve_labels(
            batch.p_sample, batch.s_sample, self._is_noise[rows], self.window.samples, self.label_shapes
        )
        if seconds_after_p is not None:
            ends = np.ceil(batch.p_sample + seconds_after_p * SAMPLING_RATE)
            for i in np.flatnonzero(ends < self.window.samples):
                labels[i, :, max(int(ends[i]), 0) :] = 0
        return batch._replace(labels=labels)

    def vary(self, batch: Batch, rows: np.ndarray, recipe: Recipe, rng: np.random.Generator) -> None:
        """Change windows in place, and their labels with them. A magnitude that no longer holds becomes NaN."""
        assert batch.labels is not None
        samples = self.window.samples
        picked = np.isfinite(batch.p_sample)
        noise, shifted, doubled, gapped = rng.random((4, len(rows)))
        for i in np.flatnonzero(picked & (noise < recipe.noise_windows)).tolist():
            self._move(batch, i, rows[i], samples + NOISE_GUARD + int(rng.integers(samples)))
        movable = picked & (noise >= recipe.noise_windows)
        for i in np.flatnonzero(movable & (shifted < recipe.shift)).tolist():
            self._move(batch, i, rows[i], int(rng.integers(-5 * SAMPLING_RATE, samples)))
        for i in np.flatnonzero(movable & (shifted >= max(recipe.shift, 1 - recipe.coda_windows))).tolist():
            latest = self._after_onset[rows[i]] - _LEAST_CODA
            self._move(batch, i, rows[i], -int(rng.integers(SAMPLING_RATE, max(latest, 2 * SAMPLING_RATE))))
        for i in np.flatnonzero(picked & (doubled < recipe.second_event)).tolist():
            self._add_event(batch, i, rng.choice(rows[picked]), recipe.first_event_magnitude, rng)
        for i in np.flatnonzero(picked & (doubled > 1 - recipe.foreshocks)).tolist():
            self._add_main_shock(batch, i, rng.choice(rows[picked]), rng)
        for i in np.flatnonzero(gapped < recipe.gaps).tolist():
            self._cut_gap(batch, i, rng)

    def _placed(self, row: int, p_sample: int) -> tuple[np.ndarray, np.ndarray]:
        """A window with P at any sample, and its labels. The noise before P is mirrored where it runs out."""
        samples, start, quiet = self.window.samples, self._onset[row] - p_sample, self._onset[row] - NOISE_GUARD
        record, offset = self.store.excerpt(row, max(start, 0), max(start + samples, quiet, 0)), min(start, 0)
        if start < 0 and quiet >= _SHORTEST_NOISE:
            before = mirrored(record[:, :quiet], start, min(start + samples, 0))
            record, offset = np.hstack([before, record]), 0
        window = cut_windows([record], np.array([offset]), samples, self.window.highpass_hz)
        picks = (self._p[[row]] - start, self._s[[row]] - start)
        return window[0], curve_labels(*picks, np.array([False]), samples, self.label_shapes)[0]

    def _move(self, batch: Batch, i: int, row: int, p_sample: int) -> None:
        assert batch.labels is not None
        batch.windows[i], batch.labels[i] = self._placed(row, p_sample)
        batch.s_sample[i] += p_sample - batch.p_sample[i]
        batch.p_sample[i] = p_sample
        if not 0 <= p_sample <= self.p_latest:
            batch.magnitude[i] = np.nan

    def _add_event(self, batch: Batch, i: int, row: int, keep_magnitude: bool, rng: np.random.Generator) -> None:
        assert batch.labels is not None
        earliest = int(max(batch.p_sample[i], 0)) + 4 * SAMPLING_RATE
        if earliest < self.window.samples:
            second_p = int(rng.integers(earliest, self.window.samples))
            window, labels = self._placed(row, second_p)
            size = np.abs(batch.windows[i]).max() / max(np.abs(window).max(), 1e-30) * 10 ** rng.uniform(-0.5, 0.5)
            batch.windows[i] += window * size
            batch.labels[i] = np.maximum(batch.labels[i], labels)  # what is unknown in either stays unknown
            if not (keep_magnitude and second_p > batch.s_sample[i] + 2 * SAMPLING_RATE):
                batch.magnitude[i] = np.nan

    def _add_main_shock(self, batch: Batch, i: int, row: int, rng: np.random.Generator) -> None:
        """Otherwise a network takes the P of a large event for the S of a small one just before it."""
        assert batch.labels is not None
        own, p, second = batch.windows[i], int(batch.p_sample[i]), SAMPLING_RATE
        at = batch.s_sample[i] + second * 0.5 * 16 ** rng.random()  # NaN without an S pick
        if not (p >= 0 and p + 1.2 * second < at < self.window.samples - second):
            return
        later_p = int(at)
        window, labels = self._placed(row, later_p)
        first_wave, noise = (motion[:, p : p + second].std(dtype=float) for motion in (own, window))
        # Its noise must not hide the first P, and its own P must stand out of the first event's coda.
        size = first_wave / (3 * noise) * 10 ** rng.uniform(-1, 0) if noise else 0.0
        coda, onset = (motion[:, later_p : later_p + second].std(dtype=float) for motion in (own, window))
        if size * onset > 1.5 * coda:
            own += window * np.float32(size)
            batch.labels[i] = np.maximum(batch.labels[i], labels)
            batch.magnitude[i] = np.nan

    def _cut_gap(self, batch: Batch, i: int, rng: np.random.Generator) -> None:
        assert batch.labels is not None
        samples = self.window.samples
        centre, half = rng.integers(samples), int(10 ** rng.uniform(1, 3))
        gap = slice(max(centre - half, 0), centre + half)
        if (
            np.square(batch.windows[i, :, gap], dtype=float).sum()
            > 0.1 * np.square(batch.windows[i], dtype=float).sum()
        ):
            batch.magnitude[i] = np.nan
        batch.windows[i, :, gap] = 0
        batch.labels[i, :, gap] = 0
