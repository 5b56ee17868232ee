"""Magnitude metrics, per record and per event."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from quakemill.evaluation.bootstrap import Bootstrap


def _terms(predicted: pd.Series, true: pd.Series) -> pd.DataFrame:
    error = predicted - true
    terms = {"n": 1.0, "error": error, "absolute": error.abs(), "square": error**2, "y": true, "y2": true**2}
    return pd.DataFrame(terms).where(error.notna(), 0.0)


class Scores(Bootstrap):
    def event_sums(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A record without a prediction adds nothing."""
        true, low, high = rows["magnitude"], rows["low90"], rows["high90"]
        records = _terms(rows["predicted"], true).assign(
            bounded=low.notna(), covered=true.between(low, high), width=(high - low).fillna(0)
        )
        medians = rows.groupby("event")[["predicted", "magnitude"]].median()
        events = _terms(medians["predicted"], medians["magnitude"]).add_prefix("event_")
        return records.groupby(rows["event"]).sum().join(events)

    def statistics(self, totals: pd.DataFrame) -> pd.DataFrame:
        statistics: dict[str, pd.Series] = {}
        for prefix in ("", "event_"):
            bias, mae, mse, y, y2 = (
                totals[prefix + term] / totals[prefix + "n"] for term in ("error", "absolute", "square", "y", "y2")
            )
            variance = y2 - y**2
            statistics |= {
                f"{prefix}mae": mae,
                f"{prefix}rmse": mse**0.5,
                f"{prefix}mse": mse,
                f"{prefix}r2": 1 - mse / variance.where(variance > 1e-12),
                f"{prefix}bias": bias,
                f"{prefix}spread": (mse - bias**2).clip(lower=0) ** 0.5,
            }
        statistics["coverage90"] = totals["covered"] / totals["bounded"]
        statistics["width90"] = totals["width"] / totals["bounded"]
        return pd.DataFrame(statistics)

    def count(self, rows: pd.DataFrame) -> dict[str, int]:
        scored = rows[rows["predicted"].notna()]
        return {"records": len(scored), "events": scored["event"].nunique(), "unscored": len(rows) - len(scored)}


def coverage_by_magnitude(seeds: Sequence[pd.DataFrame], resamples: int) -> pd.DataFrame:
    """A row for each band of catalogue magnitudes: half a unit wide, or a whole one if they span more than four."""
    magnitudes = seeds[0]["magnitude"]
    width = 0.5 if magnitudes.max() - magnitudes.min() <= 4 else 1.0
    bands = np.floor(magnitudes / width + 1e-6) * width
    rows = [
        {"magnitude_from": low, "magnitude_below": low + width}
        | Scores([table[bands == low] for table in seeds], resamples).summary()
        for low in sorted(bands.unique())
    ]
    kept = ["magnitude_from", "magnitude_below", "records", "events", "coverage90", "coverage90_low", "coverage90_high"]
    return pd.DataFrame(rows, columns=[*kept, "width90", "mae", "bias"])
