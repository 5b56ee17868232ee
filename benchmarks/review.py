"""How quickly `quakemill review` answers in a browser: 20 stations with whole days in SDS files, and 50,000 events."""

import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from playwright.sync_api import Page, sync_playwright
from review_client import served
from timing import run_command, seconds, show_timed

from quakemill.archive.example import START, write_example

STATIONS, LISTED, TRIES = 20, 50_000, 9
IDLE = "main[aria-busy=false]"


def write_catalogue(folder: Path) -> None:
    """The example's minutes stand within a day of noise, so the files are as large as real ones."""
    write_example(folder, STATIONS)
    midnight, noise = obspy.UTCDateTime(START.date), np.random.default_rng(0).integers(-99, 99, 8_640_000, np.int32)
    for path in (folder / "sds").iterdir():
        trace, day = obspy.read(path)[0], noise.copy()
        day[round((START - midnight) * 100) :][: len(trace)] = trace.data
        trace.data, trace.stats.starttime = day, midnight
        trace.write(path, "MSEED", reclen=512)
    period = ["--start", str(START), "--end", str(START + 1500)]
    run_command(
        [sys.executable, "-m", "quakemill", "catalog", "sds", "--inventory", "stations.xml", "--out", "out", *period],
        folder,
    )


def lengthen_list(path: Path) -> None:
    """Add copies of the events on earlier days, which need no one, so that the list begins with the true ones."""
    events, rng = pd.read_csv(path, dtype={"event": str}), np.random.default_rng(0)
    more = events.sample(LISTED - len(events), replace=True, random_state=0).assign(
        flags="", log_odds=99, magnitude=1.0
    )
    more["event"] = [f"copy{number}" for number in range(len(more))]
    more["time"] = pd.date_range("2024-01-01", "2025-01-01", len(more), tz="UTC").strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    more[["latitude", "longitude"]] += rng.normal(0, 0.05, (len(more), 2))
    pd.concat([events, more]).to_csv(path, index=False)


def timed(page: Page, act: Callable[[], object], selector: str) -> float:
    """Until ``selector`` matches, and the next frame is drawn."""
    waiting = """selector => new Promise(done => (function look() {
        document.querySelector(selector) ? requestAnimationFrame(done) : setTimeout(look, 2)
    })())"""
    return seconds(lambda: (act(), page.evaluate(waiting, selector)))


def main() -> None:
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        write_catalogue(folder := Path(name, "network"))
        lengthen_list(folder / "out/events.csv")
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport={"width": 1366, "height": 768}
        )
        with served(folder / "out") as client:
            listing, opening, opening_next, moving = [], [], [], []
            for _ in range(5):
                listing.append(timed(page, lambda: page.goto(client.address), "#items .item"))
                page.wait_for_selector(IDLE)
            # In the order of time, neighbouring events share some of what was read from the archive, but not all.
            page.select_option("#filters [name=order]", "newest")
            page.locator("#items .item").first.click()
            page.wait_for_selector(IDLE)
            for _ in range(TRIES):
                opening.append(timed(page, lambda: page.keyboard.press("j"), IDLE))
                assert page.locator(".row").count() == STATIONS
            for _ in range(TRIES):  # from the second on, the tables are being written on the other core
                opening_next.append(timed(page, lambda: page.keyboard.press("k"), IDLE))
                page.keyboard.press("Shift+ArrowRight")
                moving.append(timed(page, lambda: page.keyboard.press("p"), "#status.edited"))
    rows = {
        f"the page opens, with a list of {LISTED:,} events": listing,
        f"an event opens, with {STATIONS} stations": opening,
        "the next event opens, straight after a decision": opening_next[1:],
        "a moved pick is stored, and the event located and sized": moving,
    }
    show_timed(
        "review",
        (
            {"seconds until": name, "median": f"{statistics.median(times):.2f}", "slowest": f"{max(times):.2f}"}
            for name, times in rows.items()
        ),
    )


if __name__ == "__main__":
    main()
