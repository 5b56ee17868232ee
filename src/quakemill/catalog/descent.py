"""The compiled inner loop of locating. A day needs it some hundred thousand times, where SciPy takes 5 ms for each."""

import numpy as np
from numba import njit

from quakemill.catalog.travel_times import EARTH_KM, FlatLayers, trace_ray

SQUARES, SOFT_L1, CAUCHY = 0, 1, 2


@njit(cache=True)
def surface_km(east: float, north: float, other_east: float, other_north: float) -> float:
    """Return the great-circle distance between two places of an azimuthal and equidistant map."""
    one, other = np.hypot(east, north) / EARTH_KM + 1e-12, np.hypot(other_east, other_north) / EARTH_KM + 1e-12
    shrunk, other_shrunk = np.sin(one) / one / EARTH_KM, np.sin(other) / other / EARTH_KM
    level = (east * shrunk - other_east * other_shrunk) ** 2 + (north * shrunk - other_north * other_shrunk) ** 2
    return 2 * EARTH_KM * np.arcsin(min(np.sqrt(level + (np.cos(one) - np.cos(other)) ** 2) / 2, 1))


@njit(cache=True)
def travel(
    layers: FlatLayers, stations: np.ndarray, is_s: np.ndarray, branch: np.ndarray, place: np.ndarray
) -> np.ndarray:
    """Return (rays, 5): each arrival's derivatives by the origin's east, north, depth and time, and its travel time."""
    found = np.empty((len(stations), 5))
    for ray in range(len(stations)):
        east, north = place[0] - stations[ray, 0], place[1] - stations[ray, 1]
        distance = surface_km(place[0], place[1], stations[ray, 0], stations[ray, 1])
        time, along, down = trace_ray(layers, 1 if is_s[ray] else 0, branch[ray], distance, place[2], stations[ray, 2])
        along /= max(np.hypot(east, north), 1e-9)
        found[ray, 0], found[ray, 1], found[ray, 2] = east * along, north * along, down
        found[ray, 3], found[ray, 4] = 1.0, time
    return found


@njit(cache=True)
def descend(
    layers: FlatLayers,
    stations: np.ndarray,
    is_s: np.ndarray,
    branch: np.ndarray,
    observed: np.ndarray,
    whitening: np.ndarray,
    start: np.ndarray,
    bounds: np.ndarray,
    loss: int,
    steps: int,
) -> tuple[np.ndarray, float]:
    """Return the east, north, depth and time downhill from ``start``, and their loss, by Levenberg and Marquardt.

    ``whitening`` is lower triangular. ``bounds`` has a row of the least values, and one of the greatest.
    """
    best, trial, least, damping = start.copy(), start.copy(), np.inf, 1e-5
    system = np.zeros((4, 5))
    for _ in range(steps + 1):
        for unknown in range(4):
            trial[unknown] = min(max(trial[unknown], bounds[0, unknown]), bounds[1, unknown])
        rays = travel(layers, stations, is_s, branch, trial)
        cost, trial_system = _normal_equations(rays, observed, trial[3], whitening, loss)
        if cost < least:
            has_settled = least - cost < 1e-5 * cost + 1e-9 and damping < 1e-2
            best, least, system, damping = trial, cost, trial_system, max(damping / 10, 1e-9)
            if has_settled:
                break
        elif damping > 100:
            break
        else:
            damping = max(10 * damping, 1e-3)
        trial = _step(system, damping, best, bounds)
    return best, least


@njit(cache=True)
def _normal_equations(
    rays: np.ndarray, observed: np.ndarray, time: float, whitening: np.ndarray, loss: int
) -> tuple[float, np.ndarray]:
    """Return the loss, and the four reweighted equations for a step, with their right side as a fifth column."""
    cost, system, row = 0.0, np.zeros((4, 5)), np.empty(5)
    for pick in range(len(rays)):
        row[:] = 0
        for other in range(pick + 1):
            share = whitening[pick, other]
            if share != 0:
                for unknown in range(4):
                    row[unknown] += share * rays[other, unknown]
                row[4] += share * (observed[other] - time - rays[other, 4])
        square = row[4] ** 2
        if loss == CAUCHY:
            cost += np.log1p(square)
            weight = 1 / (1 + square)
        elif loss == SOFT_L1:
            cost += 2 * np.sqrt(1 + square) - 2
            weight = 1 / np.sqrt(1 + square)
        else:
            cost += square
            weight = 1.0
        for unknown in range(4):
            for column in range(5):
                system[unknown, column] += weight * row[unknown] * row[column]
    return cost, system


@njit(cache=True)
def _step(equations: np.ndarray, damping: float, now: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Return the next trial. An unknown that is pushed against its bound stays there."""
    system, trial = equations.copy(), now.copy()
    in_space = system[0, 0] + system[1, 1] + system[2, 2]
    for unknown in range(4):
        system[unknown, unknown] += damping * in_space * (unknown < 3) + 1e-12
        push = system[unknown, 4] - system[unknown, 3] * equations[3, 4] / equations[3, 3]
        at_low, at_high = now[unknown] <= bounds[0, unknown], now[unknown] >= bounds[1, unknown]
        if (at_low and push <= 0) or (at_high and push >= 0):
            system[unknown, unknown] = 1e30
    for pivot in range(4):  # Gauss and Jordan. NumPy's solver would take longer to compile than a day to locate
        for row in range(4):
            factor = system[row, pivot] / system[pivot, pivot] * (row != pivot)
            for column in range(5):
                system[row, column] -= factor * system[pivot, column]
    for unknown in range(4):
        if system[unknown, unknown] < 1e29:
            trial[unknown] += system[unknown, 4] / system[unknown, unknown]
    return trial
