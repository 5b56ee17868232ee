"""A channel's whole response, brought to the level of its checked gain."""

import copy
import warnings
from typing import Any

import numpy as np
from obspy.core.inventory import InstrumentSensitivity

from quakemill.waveforms.metadata.gain import Gain, agree, passband_slope

_PROBES = 60


def has_shape(response: Any) -> bool:
    """Whether it says how the sensor responds at each frequency, and not only in its passband."""
    first = min(getattr(response, "response_stages", None) or (), key=lambda s: s.stage_sequence_number, default=None)
    return first is not None and (passband_slope(response) is not None or hasattr(first, "response_list_elements"))


def relative_response(response: Any, gain: Gain, frequencies: np.ndarray) -> np.ndarray | None:
    """The complex response over ``gain``, so about 1 in the passband. None if only that gain is known.

    ``frequencies`` are above 0, and reach the data's Nyquist frequency.
    """
    if not gain.value or not has_shape(response):
        return None
    probes = np.geomspace(0.1, 0.8 * frequencies.max(), _PROBES)
    asked = np.concatenate([probes, frequencies])
    if response.instrument_sensitivity is None:  # evalresp asks for one, and computes from the stages all the same
        response, first = copy.copy(response), response.response_stages[0]
        response.instrument_sensitivity = InstrumentSensitivity(gain.value, 1, first.input_units, "COUNTS")
    try:
        with warnings.catch_warnings(action="ignore"):
            whole = response.get_evalresp_response_for_frequencies(asked, "DEF", hide_sensitivity_mismatch_warning=True)
    except Exception:  # evalresp refuses faulty stages in many ways
        return None
    whole = whole / (2j * np.pi * asked) ** (passband_slope(response) or 0) / abs(gain.value)
    level = np.abs(whole[:_PROBES])
    if not (np.isfinite(whole).all() and level.all()):
        return None
    flat = np.abs(np.gradient(np.log(level), np.log(probes))) < 0.15
    plateau = float(np.median(level[flat]) if flat.any() else level.max())
    # The gain has been checked against the rest of the file. A normalisation factor or a unit's prefix has not.
    return whole[_PROBES:] / (1 if agree(plateau, 1) else plateau)
