"""Print a table in Markdown, between the marks by which `into_docs.py` finds its place in the docs."""

from collections.abc import Iterable

import pandas as pd

END = "<!-- end of table -->"


def start(name: str) -> str:
    return f"<!-- table: {name} -->"


def show(name: str, rows: Iterable[dict[str, object]], caption: str = "") -> None:
    """Each row maps column headings to cells."""
    table = pd.DataFrame(list(rows), dtype=object).fillna("")
    lines = [table.columns, ["---"] * len(table.columns), *table.to_numpy()]
    text = "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)
    print("\n\n".join(filter(None, [start(name), text, caption, END])), flush=True)


def number(value: float, style: str = ".2f") -> str:
    return "" if pd.isna(value) else format(value, style).replace("-", "−")


def with_interval(row: pd.Series, name: str, style: str = ".3f") -> str:
    """A score from one of a study's tables, with its 95% interval."""
    value, low, high = (number(row.get(name + end), style) for end in ("", "_low", "_high"))
    return f"{value} [{low}, {high}]" if low else value
