"""What the inventories know of a sensor: its gains, its orientation and its place."""

import logging
import os
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from obspy import Inventory, UTCDateTime

from quakemill.errors import OtherKindError, QuakemillError
from quakemill.files import walk
from quakemill.log import NOTE
from quakemill.tables.codes import ANY, split_id
from quakemill.waveforms.formats import waveform_format
from quakemill.waveforms.metadata.epochs import Epoch, Place, apart_km, from_inventory
from quakemill.waveforms.metadata.files import FORMAT_NAMES, metadata_format, read_epochs
from quakemill.waveforms.metadata.reading import Reading, place_of, reading_of
from quakemill.waveforms.renaming import Renaming
from quakemill.waveforms.sensor import Codes, Sensor, channel_parts

logger = logging.getLogger(__name__)
_PAUSE_S = 60  # between two like epochs, this is no change
MOVED_KM = 0.1  # less is a better survey of the same place
_ROUNDING_S = 1  # an epoch often ends at 23:59:59
_NOT_METADATA = {".md", ".json", ".yaml", ".log", ".png", ".pdf", ".parquet"}


def read_stations(sources: Any, renaming: Renaming | None = None) -> "Stations":
    """From a file, a folder or an ObsPy inventory, or from a list of them."""
    epochs: list[Epoch] = []
    faults: list[str] = []
    for source in [sources] if isinstance(sources, str | os.PathLike | Inventory) else sources or ():
        if isinstance(source, Inventory):
            epochs += from_inventory(source, "the inventory")
        elif Path(source).is_dir():
            found, unread = _read_folder(Path(source))
            epochs, faults = epochs + found, faults + unread
        elif Path(source).is_file():
            epochs += read_epochs(Path(source))
        else:
            raise QuakemillError(f"{source}: not found. Name a file or a folder of {FORMAT_NAMES}.")
    stations = Stations(epochs=_with_new_names(epochs, renaming) if renaming else epochs)
    stations.faults = faults
    return stations


def _read_folder(folder: Path) -> tuple[list[Epoch], list[str]]:
    """Its epochs, and what is wrong with the files that are metadata and cannot be read."""
    epochs: list[Epoch] = []
    faults, others = [], []
    for path in (path for path in walk([folder]) if path.suffix.lower() not in _NOT_METADATA):
        try:
            if metadata_format(path) or not waveform_format(path):
                epochs += read_epochs(path)
        except OSError as error:
            faults.append(f"{path}: cannot be opened ({error.strerror}). Check that it is there and readable")
        except OtherKindError:
            others.append(path.name)
        except QuakemillError as error:
            faults.append(str(error).rstrip("."))
    if not epochs:
        raise QuakemillError(f"{folder}: holds no inventory. Give {FORMAT_NAMES}. {' '.join(faults[:3])}".strip())
    if others:
        logger.log(NOTE, f"{folder}: {len(others)} files are not station metadata: {', '.join(others[:10])}.")
    return epochs, faults


def _with_new_names(epochs: list[Epoch], renaming: Renaming) -> list[Epoch]:
    """The inventory may use the data's old names, or the new ones already."""
    taken = {epoch.codes for epoch in epochs}
    renamed = (epoch._replace(codes=renaming.codes(epoch.codes)) for epoch in epochs)
    return epochs + [epoch for epoch in renamed if epoch.codes not in taken]


class Stations:
    def __init__(self, inventory: Inventory | None = None, epochs: Iterable[Epoch] = ()) -> None:
        self.epochs: dict[str, list[Epoch]] = defaultdict(list)  # by station
        self.faults: list[str] = []
        self._histories: dict[tuple[Sensor, str], list[tuple[float, Reading]]] = {}
        for epoch in (*from_inventory(inventory or (), "the inventory"), *epochs):
            codes = Codes(*(code.strip().upper() for code in epoch.codes)).tidy()
            self.epochs[codes.station].append(epoch._replace(codes=codes))

    def _at_site(self, network: str, station: str) -> list[Epoch]:
        """Where one side has no network code, the station's own must be enough to tell."""
        network, station = network.upper(), station.upper()
        epochs = self.epochs.get(station, [])
        if not epochs and "." in station:  # a table's N.JRC2 was read as a network and a station
            return self._at_site(*station.split(".", 1))
        named = {epoch.codes.network for epoch in epochs} - {"", ANY}
        if not network and len(named) == 1 and not any(epoch.codes.network == "" for epoch in epochs):
            return epochs
        return [epoch for epoch in epochs if epoch.codes.network in (network, "", ANY)]

    def _of_sensor(self, network: str, station: str, location: str, band: str) -> list[Epoch]:
        return [
            epoch
            for epoch in self._at_site(network, station)
            if epoch.codes.location in (location.upper(), ANY)
            and (epoch.codes.channel == ANY or channel_parts(epoch.codes.channel)[0] == band)
        ]

    def _of_channel(self, sensor: Sensor, component: str) -> list[Epoch]:
        return [e for e in self._of_sensor(*sensor[:4]) if channel_parts(e.codes.channel)[1] in (component, ANY)]

    def _history(self, sensor: Sensor, component: str) -> list[tuple[float, Reading]]:
        """Each reading, with when it starts."""
        if (sensor, component) not in self._histories:
            epochs = self._of_channel(sensor, component)
            times = sorted({-np.inf, np.inf, *(time for epoch in epochs for time in (epoch.start, epoch.end))})
            readings = [reading_of(_covering(epochs, time), sensor.rate) for time in times[:-1]]
            history: list[tuple[float, Reading]] = []
            for (start, end), reading, following in zip(pairwise(times), readings, [*readings[1:], None], strict=True):
                resumes = bool(history and following and following.is_like(history[-1][1]))
                if not history or end - start > (_PAUSE_S if resumes and reading == Reading() else _ROUNDING_S):
                    history.append((start, reading))
            self._histories[sensor, component] = history
        return self._histories[sensor, component]

    def channel(self, sensor: Sensor, component: str, time: float) -> Reading:
        history = self._history(sensor, component)
        return history[bisect_right(history, time, key=lambda entry: entry[0]) - 1][1]

    def changes(self, sensor: Sensor) -> list[float]:
        """Where data has to be cut, to be processed apart. A new epoch often changes nothing but a comment."""
        components = {channel_parts(epoch.codes.channel)[1] for epoch in self._of_sensor(*sensor[:4])}
        steps = (pair for component in components for pair in pairwise(self._history(sensor, component)))
        return sorted({start for (_, before), (start, after) in steps if not after.is_like(before)})

    def place(self, name: str, time: float) -> Place | None:
        return self.locate(name, time)[0]

    def locate(self, name: str, time: float) -> tuple[Place | None, str]:
        """Where a sensor was, and any doubt. Failing its own epochs, its site's; failing that time, any other."""
        network, station, location, band = split_id(name)
        own, site = self._of_sensor(network, station, location, band), self._at_site(network, station)
        for epochs in (_covering(own, time), _covering(site, time), own, site):
            if (found := place_of(epochs)) != (None, ""):
                return found
        return None, ""

    def burial_m(self, name: str, time: float) -> float:
        """Return how far below the ground a sensor was."""
        own = self._of_sensor(*split_id(name)) or self._at_site(*split_id(name)[:2])
        return max((epoch.burial_m for epoch in _covering(own, time) or own), default=0.0)

    def epoch_starts(self, name: str) -> list[float]:
        """Return the times at which a sensor's place may change."""
        return sorted({time for epoch in self._at_site(*split_id(name)[:2]) for time in (epoch.start, epoch.end)})

    def moves(self, name: str) -> list[float]:
        """Return the times at which a sensor's whole station began in a new place."""
        moves: list[float] = []
        places: set[Place] = set()
        until = -np.inf
        for epoch in sorted(self._at_site(*split_id(name)[:2]), key=lambda epoch: epoch.start):
            if epoch.place:
                is_elsewhere = epoch.start > until - _PAUSE_S and bool(places) and epoch.place not in places
                if is_elsewhere and all(apart_km(epoch.place, place) > MOVED_KM for place in places):
                    moves.append(epoch.start)
                    places.clear()
                places.add(epoch.place)
                until = max(until, epoch.end)
        return moves

    def is_open(self, station: str, time: float) -> bool:
        """Return whether the inventory has NET.STA at that time."""
        return bool(_covering(self._at_site(*station.split(".", 1)), time))

    def why_no_gain(self, sensor: Sensor, component: str, time: float) -> str:
        """For a channel that has neither a gain nor a doubt."""
        site = self._at_site(sensor.network, sensor.station)
        own = self._of_channel(sensor, component)
        if _covering(own, time):
            return "the inventory has no response for it"
        if any(epoch.start >= epoch.end for epoch in own):
            return "its epoch in the inventory ends before it starts"
        if own:
            return f"no epoch of the inventory covers {UTCDateTime(time).date}"
        if others := _covering(site or self.epochs.get(sensor.station.upper(), []), time):
            names = ", ".join(sorted({".".join(epoch.codes) for epoch in others})[:4])
            return f"the inventory has {names} instead, and --rename can match them"
        return "it is not in the inventory"


def _covering(epochs: list[Epoch], time: float) -> list[Epoch]:
    return [epoch for epoch in epochs if epoch.start <= time < epoch.end]
