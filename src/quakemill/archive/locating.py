"""One day's events, from its picks."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from quakemill.archive.inputs import ArchiveInputs
from quakemill.archive.summaries import AMPLITUDES, EVENTS, PICKS, SENSORS, LocatingSummary, PickingSummary
from quakemill.catalog.association import FEWEST_SITES, HOW_TO_GET_PYOCTO, has_pyocto
from quakemill.catalog.local_magnitude import WoodAnderson
from quakemill.catalog.origins import Located, locate_events
from quakemill.catalog.setup import for_weights, read_setup
from quakemill.catalog.sizing import Tables, size_events
from quakemill.errors import QuakemillError


class Cataloguer:
    """Associates, locates and sizes events. Making one checks what would otherwise fail after hours of picking."""

    def __init__(self, inputs: ArchiveInputs) -> None:
        _check_stations(inputs)
        self.inputs, options = inputs, inputs.options
        files = inputs.path(options.velocity), inputs.path(options.calibration)
        self.setup = read_setup(*files, options.ml_coefficients, options.max_depth_km, options.reach_km)
        self._meter = WoodAnderson(inputs.stations, options.unit)

    def events(self, picks: pd.DataFrame, picking: PickingSummary) -> tuple[Tables, Located]:
        """Return the tables of one day's ``picks``, and the locations with their sensors and notes."""
        setup = self.setup
        notes: list[str] = []
        if setup.calibration:
            terms, notes = for_weights(setup.calibration, picking.weights)
            setup = replace(setup, calibration=terms)
        located = locate_events(picks, self.inputs.stations, setup)
        if setup.calibration:
            unknown = sorted(set(located.sensors["site"]) - setup.calibration.stations.keys())
            notes += [f"{site}: the calibration has no terms for it" for site in unknown]
        tables = size_events(located, picking.card, self._meter, self.inputs.waveforms(picking.day), setup)
        flat = tables.amplitudes.loc[tables.amplitudes["flags"].str.contains("flat_gain"), "station"].unique()
        notes += [f"{name}: ML rests on a flat gain, since the sensor's response is not known" for name in flat]
        if located.region and tables.events["flags"].str.contains("edge_of_search").any():
            notes.append(f"Some events are flagged edge_of_search. {located.region.limits()}")
        return tables, located._replace(notes=located.notes + notes)

    def write_day(self, picks_folder: Path, out: Path) -> None:
        """Write the events of the day in ``picks_folder`` into the folder ``out``."""
        tables, located = self.events(pd.read_parquet(picks_folder / PICKS), PickingSummary.read(picks_folder))
        for name, table in {EVENTS: tables.events, PICKS: tables.picks, AMPLITUDES: tables.amplitudes}.items():
            table.to_parquet(out / name, index=False)
        located.sensors.to_parquet(out / SENSORS)
        model = {"layers": self.setup.layers, "ml_coefficients": self.setup.ml_coefficients}
        LocatingSummary.model_validate({"notes": located.notes, "tried": located.region is not None} | model).write(out)


def _check_stations(inputs: ArchiveInputs) -> None:
    if not inputs.inventories:
        raise QuakemillError("a catalogue needs the stations' coordinates. Give an inventory.")
    placed = {epoch.codes[:2] for epochs in inputs.stations.epochs.values() for epoch in epochs if epoch.place}
    if len(placed) < FEWEST_SITES:
        raise QuakemillError(
            f"{inputs.inventories[0]}: has coordinates for {len(placed)} stations, and a location needs "
            f"{FEWEST_SITES}. Add a table of stations as another inventory, or use `quakemill predict`."
        )
    is_grouped = inputs.given_picks is not None and (inputs.given_picks["event"] != "").any()
    if not is_grouped and not has_pyocto():
        raise QuakemillError(f"{HOW_TO_GET_PYOCTO}.")
