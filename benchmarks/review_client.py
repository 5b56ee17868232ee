"""Start `quakemill review`, and talk to it as its page does."""

import json
import re
import subprocess
import sys
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from quakemill.tables.fields import seconds

SAME_EVENT_S, SAME_PICK_S = 2, 0.03


class RefusedError(Exception):
    pass


@dataclass
class Client:
    address: str  # as it was printed
    process: subprocess.Popen

    def ask(self, name: str, **question: Any) -> Any:
        base, _, token = self.address.partition("?token=")
        request = urllib.request.Request(
            f"{base}api/{name}", json.dumps(question).encode(), {"Authorization": f"Bearer {token}"}
        )
        try:
            return json.load(urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request))
        except urllib.error.HTTPError as error:
            raise RefusedError(f"{error.code}: {error.read().decode()}") from None

    def events(self) -> pd.DataFrame:
        return pd.DataFrame(self.ask("catalogue")["events"]).set_index("event").sort_values("time")

    def decide(self, event: dict[str, Any], **change: Any) -> dict[str, Any]:
        return self.ask("decide", event=event["event"], version=event["version"], change=change)


@contextmanager
def served(folder: Path, *options: str, env: dict[str, str] | None = None) -> Iterator[Client]:
    """At the end the server is stopped as by Ctrl-C, so the tables have every decision."""
    command = [sys.executable, "-m", "quakemill", "review", str(folder), "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as process:
        try:
            found = next(filter(None, (re.search(r"http://\S+", line) for line in process.stdout)), None)
            assert found, "`quakemill review` ended before it printed an address"
            yield Client(found[0], process)
        finally:
            process.terminate()
            process.communicate()


def apply_bulletin(client: Client, folder: Path, most: int) -> None:
    """Stand in for an analyst: give up to ``most`` events the picks of the bulletin in ``folder``, and accept them."""
    bulletin, picks = (pd.read_csv(folder / name, parse_dates=["time"]) for name in ("events.csv", "picks.csv"))
    listed, picks = client.events(), picks.assign(time=seconds(picks["time"]))
    for origin in bulletin.assign(time=seconds(bulletin["time"])).itertuples():
        apart = (listed["time"] - origin.time).abs()
        if not most or apart.min() > SAME_EVENT_S:
            continue
        event, listed = client.ask("event", event=apart.idxmin()), listed.drop(apart.idxmin())
        window = {"start": origin.time, "seconds": 30, "latitude": origin.latitude, "longitude": origin.longitude}
        sensors = {trace["sensor"].split(".")[1]: trace["sensor"] for trace in client.ask("traces", **window)["traces"]}
        ours = {(pick["station"], pick["phase"]): pick["time"] for pick in event["picks"]}
        try:
            for pick in picks[picks["event_id"] == origin.id].drop_duplicates(["station", "phase"]).itertuples():
                if abs(ours.get((sensors[pick.station], pick.phase), 0) - pick.time) > SAME_PICK_S:
                    event = client.decide(
                        event, do="pick", station=sensors[pick.station], phase=pick.phase, time=pick.time
                    )
            client.decide(event, do="accept", shown=list(sensors.values()))
            most -= 1
        except RefusedError as error:  # the bulletin's P comes after our S: the event stays unfinished
            print(f"{event['event']}: {error}")
