"""Simulated records in the shape of SeisBench's STEAD: its columns, buckets, noise, counts and magnitude types."""

from pathlib import Path

import numpy as np
from seisbench.data import WaveformDataWriter

from quakemill.config.schema import Simulator
from quakemill.simulator.catalogue import simulate

NOISE_SHARE, STATIONS_PER_EVENT = 0.19, 2
MAGNITUDE_TYPES = {"ml": 0.7, "md": 0.27, "mb": 0.02, "mw": 0.01}
DATA_FORMAT = {
    "dimension_order": "CW",
    "component_order": "ZNE",
    "sampling_rate": 100,
    "measurement": "velocity",
    "unit": "counts",
    "instrument_response": "not restituted",
    "origin": "simulated",  # not in STEAD: it makes every report say so
}
EARTHQUAKE_COLUMNS = [
    *("trace_p_arrival_sample", "trace_p_status", "trace_p_weight", "path_p_travel_sec"),
    *("trace_s_arrival_sample", "trace_s_status", "trace_s_weight"),
    *("source_id", "source_origin_time", "source_origin_uncertainty_sec", "source_latitude_deg"),
    *("source_longitude_deg", "source_error_sec", "source_gap_deg", "source_horizontal_uncertainty_km"),
    *("source_depth_km", "source_depth_uncertainty_km", "source_magnitude", "source_magnitude_type"),
    *("source_magnitude_author", "source_mechanism_strike_dip_rake", "source_distance_deg", "source_distance_km"),
    *("path_back_azimuth_deg", "trace_snr_db", "trace_coda_end_sample"),
]


def write_simulated_stead(folder: Path, records: int) -> None:
    events = int(np.ceil(records * (1 - NOISE_SHARE) / STATIONS_PER_EVENT))
    settings = Simulator(events=events, stations_per_event=STATIONS_PER_EVENT, noise_share=NOISE_SHARE)
    rng = np.random.default_rng(0)
    with WaveformDataWriter(folder / "metadata.csv", folder / "waveforms.hdf5") as writer:
        writer.data_format = DATA_FORMAT
        for number, (simulated, velocity) in enumerate(simulate(settings)):
            station = int(simulated["station_code"].removeprefix("SIM"))
            row = _station(station) | dict.fromkeys(EARTHQUAKE_COLUMNS, np.nan)
            is_noise = simulated["trace_category"] == "noise"
            if not is_noise:
                # STEAD has P between 4 and 10 s. What is cut from the start is mirrored at the end.
                shift = simulated["trace_p_arrival_sample"] - 100 * int(rng.integers(4, 11))
                velocity = np.pad(velocity[:, shift:], ((0, 0), (0, shift)), mode="reflect")
                row |= _earthquake(simulated, shift)
            row |= {
                "trace_start_time": simulated["trace_start_time"][:26].replace("T", " "),
                "trace_category": "noise" if is_noise else "earthquake_local",
                "trace_name": f"{row['station_code']}.SY_{number:014d}_{'NO' if is_noise else 'EV'}",
                # As in SeisBench, every 18th record is dev, so train and dev share events.
                "split": "test" if number // 200 % 10 == 9 else "dev" if number % 18 == 0 else "train",
            }
            counts_per_m_s = 10 ** np.random.default_rng(station).uniform(8.3, 9.3)
            writer.add_trace(row, (velocity * counts_per_m_s).astype(np.float32))


def _station(number: int) -> dict:
    return {
        "station_network_code": "SY",
        "station_code": f"SIM{number:02d}",
        "trace_channel": ("HH", "BH", "EH", "SH")[number % 4],
        "station_latitude_deg": 33 + number // 10 / 10,
        "station_longitude_deg": -117 + number % 10 / 10,
        "station_elevation_m": 150.0,
    }


def _earthquake(simulated: dict, shift: int) -> dict:
    event = int(simulated["source_id"][-6:])
    kind = np.random.default_rng([1, event]).choice(list(MAGNITUDE_TYPES), p=list(MAGNITUDE_TYPES.values()))
    distance_km = simulated["path_ep_distance_km"]
    return {
        "trace_p_arrival_sample": float(simulated["trace_p_arrival_sample"] - shift),
        "trace_s_arrival_sample": float(simulated["trace_s_arrival_sample"] - shift),
        "trace_p_status": "automatic",
        "trace_s_status": "automatic",
        "trace_p_weight": 0.5,
        "trace_s_weight": 0.5,
        "path_p_travel_sec": round(distance_km / 6, 2),
        "source_id": 8_000_000 + event if event % 3 else f"sy{event:08d}",  # numbers and text are mixed
        "source_origin_time": simulated["source_origin_time"][:22].replace("T", " "),
        "source_origin_uncertainty_sec": "None",
        "source_latitude_deg": 33.5,
        "source_longitude_deg": -116.5,
        "source_depth_km": "None" if event % 50 == 0 else simulated["source_depth_km"],
        "source_depth_uncertainty_km": "None",
        "source_magnitude": simulated["source_magnitude"],
        "source_magnitude_type": str(kind),
        "source_magnitude_author": "None",
        "source_mechanism_strike_dip_rake": "None",
        "source_distance_deg": round(distance_km / 111.2, 2),
        "source_distance_km": distance_km,
        "path_back_azimuth_deg": 159.3,
        "trace_snr_db": "[30.79999924 28.40000153 31.40000153]",
        "trace_coda_end_sample": "[[2896.]]",
    }
