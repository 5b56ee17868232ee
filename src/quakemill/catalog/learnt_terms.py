"""Station delays for the place of one event, learnt from the catalogue's own best events around it.

A time is off by a delay of the site, by an error of the whole velocity model, and by one of the path, which changes
with the source's place. All three are Gaussian, with sizes that are usual for a layered crust. An event's residuals
tell only the part of them that no other hypocentre would explain. The rest is a shift of all events together.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import scipy

from quakemill.catalog.location import CALIBRATED_DELAY_S, S_DELAY_OVER_P, Arrivals, Origin
from quakemill.catalog.scene import Event, Scene
from quakemill.catalog.sensors import PLACE_COLUMNS

# Standard deviations, as shares of a travel time.
_SPEED_ERROR, _VP_VS_ERROR = 0.04, 0.02  # of the whole model
_PATH_ERROR, _PHASE_ERROR = 0.015, 0.01  # what a site's P and S share, and what each has alone
_ROUGHNESS = 0.005  # what differs even between neighbouring events
_COMMON_DELAY = 0.6  # that of the ground under all sites, as a share of one site's
_LEFT_BY_CALIBRATION = 0.1  # of all those errors
_MODEL_CAUSES = 3
# As shares of the network's scale: the distance over which a path changes, and the rings of neighbours.
_PATH_LENGTH, _RINGS = 0.3, np.array([0.03, 0.08, 0.2, 0.5, 1.0])
# Many events seem to fix their common shift, by the small differences between their rays. Any error of the model
# spoils that, so a ring is believed no better than to this share of the scale.
_RING_SHIFT = 0.02
_MOST_NEIGHBOURS, _MOST_PICKS = 150, 40
_SIZES, _CAUTION, _FEWEST_FOR_SIZE, _MOST_FOR_SIZE = np.geomspace(0.1, 5, 18), 2.5, 5, 40
_DEGREES_OF_FREEDOM, _FIRST_ROUND_ERROR_S = 3, 0.05
_RAY_COLUMNS = ["error_s", "residual_s", "travel_s", "by_east", "by_north", "by_depth", "by_time"]
_SOURCE_COLUMNS = ["event_latitude", "event_longitude", "event_depth_km"]


class _Lesson(NamedTuple):
    """What one event says of the delays at its ``keys``, and of the model's errors."""

    keys: np.ndarray  # twice a site's number, and 1 more for S
    precision: np.ndarray  # square, over the keys and then the model's errors
    weighted: np.ndarray  # the precision times their best values
    rays: np.ndarray  # (keys, _RAY_COLUMNS): all that those two follow from

    @classmethod
    def of(cls, keys: np.ndarray, rays: np.ndarray) -> Self:
        error, residuals, travel = rays[:, :3].T
        slopes = rays[:, 3:] / error[:, None]
        effects = np.hstack([np.eye(len(error)), _model_slopes(keys % 2 == 1, travel)]) / error[:, None]
        unexplained = np.eye(len(error)) - slopes @ np.linalg.solve(slopes.T @ slopes + 1e-4 * np.eye(4), slopes.T)
        return cls(keys, effects.T @ unexplained @ effects, effects.T @ unexplained @ (residuals / error), rays)


class _Causes(NamedTuple):
    """The seconds by which one standard deviation of each cause, a column, moves each key, a row."""

    sites: np.ndarray
    paths: np.ndarray
    shift: np.ndarray
    model: np.ndarray  # diagonal: the deviations themselves, since their effect grows with an event's travel times


class LearntTerms:
    def __init__(self, scene: Scene, names: list[str], places: np.ndarray, size: float = 1.0) -> None:
        self._scene, self._locator, self._names = scene, scene.locator, np.array(names, str)
        self.places, self._size, self._lessons = places.reshape(-1, 3), size, list[_Lesson]()
        self._site_rows = np.unique(scene.arrivals.site, return_index=True)[1]

    @classmethod
    def taught_by(cls, scene: Scene, teachers: Mapping[str, Event]) -> Self:
        terms = cls(scene, list(teachers), np.array([event.origin.place for event in teachers.values()]))
        terms._learn(teachers)
        return terms

    def _learn(self, teachers: Mapping[str, Event]) -> None:
        self._size = self._size_of_errors(list(teachers.values())[:_MOST_FOR_SIZE])
        self._lessons = [self._lesson(event, None) for event in teachers.values()]
        # A second round locates each with what the others say, and finds the picks that differ from theirs.
        self._lessons = [self._lesson(event, name) for name, event in teachers.items()]

    def table(self) -> pd.DataFrame:
        """Return a row for each pick that has taught, so that a reviewed event need not learn it all again."""
        if not self._lessons:
            return pd.DataFrame()
        keys, region = np.concatenate([lesson.keys for lesson in self._lessons]), self._locator.region
        teacher = np.repeat(np.arange(len(self._names)), [len(lesson.keys) for lesson in self._lessons])
        sources = np.array([[*region.to_degrees(place), place[2] / region.stretch] for place in self.places])
        table = self._scene.picks.iloc[self._site_rows[keys // 2]][["station", "site", *PLACE_COLUMNS]]
        table = table.assign(phase=np.where(keys % 2, "S", "P"), event=self._names[teacher], size=self._size)
        table[_SOURCE_COLUMNS], table[_RAY_COLUMNS] = sources[teacher], np.vstack([one.rays for one in self._lessons])
        return table.reset_index(drop=True)

    @classmethod
    def from_table(cls, scene: Scene, table: pd.DataFrame) -> Self:
        """Return the terms of a `table`, all of whose sites are in ``scene``."""
        if table.empty:
            return cls(scene, [], np.empty(0))
        sources, rows = table.drop_duplicates("event"), table.groupby("event").indices
        places = scene.locator.region.to_map(*sources[_SOURCE_COLUMNS].to_numpy().T)
        terms = cls(scene, list(sources["event"]), places, sources["size"].iloc[0])
        keys, rays = (
            2 * scene.sites.get_indexer(table["site"]) + (table["phase"] == "S").to_numpy(),
            table[_RAY_COLUMNS].to_numpy(),
        )
        terms._lessons = [_Lesson.of(keys[rows[name]], rays[rows[name]]) for name in sources["event"]]
        return terms

    def rays(self, keys: np.ndarray) -> Arrivals:
        """Return a sure first arrival at time 0 for each key: twice a site's number, and 1 more for S."""
        rays, none = self._scene.arrivals.take(self._site_rows[keys // 2]), np.zeros(len(keys))
        return rays._replace(is_s=keys % 2 == 1, branch=0 * keys, time=none, trust=none + 1, calibrated_s=none)

    def corrected(self, arrivals: Arrivals, place: np.ndarray, name: str = "", learn: bool = True) -> Arrivals:
        """Return an event's picks less their delays, with the errors that remain. It does not learn from itself."""
        near, distances = self._neighbours(place, name, _MOST_NEIGHBOURS * learn)
        own = 2 * arrivals.site + arrivals.is_s
        sites = np.unique(np.concatenate([own, *(self._lessons[teacher].keys for teacher in near)]) // 2)
        keys = (2 * sites[:, None] + [0, 1]).ravel()
        causes, rings = self._causes(keys, place), np.searchsorted(_RINGS, distances)
        count = causes.sites.shape[1] + causes.paths.shape[1] + _MODEL_CAUSES
        precision, weighted = np.eye(count), np.zeros(count)
        for ring in np.unique(rings):
            alike = np.exp(-distances[rings == ring].mean() / _PATH_LENGTH)
            effects = _beside(np.hstack([causes.sites, alike * causes.paths]), causes.model)
            # The events of a ring share the part of their paths that is not this event's.
            unlike = _beside(
                (1 - alike**2) * causes.paths @ causes.paths.T + causes.shift @ causes.shift.T, 0 * causes.model
            )
            said = self._said_by(near[rings == ring], keys)
            said = effects.T @ np.linalg.solve(np.eye(len(said)) + said[:, :-1] @ unlike, said)
            precision += said[:, :-1] @ effects
            weighted += said[:, -1]
        rows, travel = np.searchsorted(keys, own), self._locator.travel(arrivals, place)[0]
        effects = np.hstack(
            [causes.sites[rows], causes.paths[rows], _model_slopes(arrivals.is_s, travel) @ causes.model]
        )
        root = np.linalg.cholesky(precision)
        return arrivals._replace(
            time=arrivals.time - effects @ scipy.linalg.cho_solve((root, True), weighted, check_finite=False),
            unknown_delay_s=np.zeros(len(own)),
            model_error=np.full(len(own), _ROUGHNESS),
            shared=scipy.linalg.solve_triangular(root, effects.T, lower=True, check_finite=False).T,
        )

    def shift_covariance(self, origin: Origin, name: str) -> np.ndarray:
        """Return that of a shift of all events around ``origin`` together, which no delay that they teach can undo.

        It is the error that the best recorded of the nearest would have, with no delay learnt.
        """
        near = self._neighbours(origin.place, name, 10)[0]
        if not len(near):
            return np.zeros((4, 4))
        rays = self.rays(max((self._lessons[teacher].keys for teacher in near), key=len))
        rays = rays._replace(time=origin.time + self._locator.travel(rays, origin.place)[0])
        return self._locator.covariance(self.corrected(rays, origin.place, learn=False), origin)

    def _size_of_errors(self, events: list[Event]) -> float:
        """Return how large this network's delays are, as a multiple of the usual.

        Small residuals say less than large ones, since the model may be wrong in ways that leave none.
        """
        if len(events) < _FEWEST_FOR_SIZE:
            return 1.0
        costs = np.zeros(len(_SIZES))
        for event in events:
            picks = self._scene.arrivals.take(event.members[:_MOST_PICKS])
            picks = self.corrected(picks, event.origin.place, learn=False)
            travel, slopes = self._locator.travel(picks, event.origin.place)
            own, beyond = np.hypot(picks.picking_error_s(), _ROUGHNESS * travel), scipy.linalg.null_space(slopes.T).T
            covariances = (
                beyond @ (np.diag(own**2) + _SIZES[:, None, None] ** 2 * (picks.shared @ picks.shared.T)) @ beyond.T
            )
            residuals = beyond @ self._locator.residuals(picks, event.origin)[0]
            costs += np.linalg.solve(covariances, residuals) @ residuals + np.linalg.slogdet(covariances)[1]
        likeliest = _SIZES[costs.argmin()]
        return float(max(likeliest, min(_CAUTION * likeliest, 1)))

    def _neighbours(self, place: np.ndarray, but: str, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the numbers of the nearest teachers, and their distances as shares of the network's scale."""
        distances = np.linalg.norm(self.places - place, axis=1) / self._locator.region.scale_km
        near = np.flatnonzero((distances < _RINGS[-1]) & (self._names != but))
        near = near[np.argsort(distances[near], kind="stable")[:count]]
        return near, distances[near]

    def _causes(self, keys: np.ndarray, place: np.ndarray) -> _Causes:
        rays, calibration, locator = self.rays(keys), self._scene.setup.calibration, self._locator
        known = locator.calibrated_share(place) if calibration and calibration.narrows_errors else 0
        left = np.sqrt(1 - known * (rays.unknown_delay_s == CALIBRATED_DELAY_S) * (1 - _LEFT_BY_CALIBRATION**2))
        left *= self._size ** (1 - known)  # a calibration has measured its own
        (travel, slopes), by_site = locator.travel(rays, place), np.eye(len(keys) // 2).repeat(2, 0)
        return _Causes(
            by_site * (left * locator.usual_delay_s * np.where(rays.is_s, S_DELAY_OVER_P, 1))[:, None],
            np.hstack([by_site * _PATH_ERROR, np.eye(len(keys)) * _PHASE_ERROR]) * (left * travel)[:, None],
            slopes * _RING_SHIFT * locator.region.scale_km * np.median(left),
            np.diag([_SPEED_ERROR, _VP_VS_ERROR, _COMMON_DELAY * locator.usual_delay_s]) * np.median(left),
        )

    def _said_by(self, teachers: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """Return the teachers' summed precision over ``keys`` and the model's errors, with `weighted` beside it."""
        size, lessons = len(keys) + _MODEL_CAUSES, [self._lessons[teacher] for teacher in teachers]
        row_of = np.zeros(keys[-1] + 1 + _MODEL_CAUSES, int)
        row_of[keys], row_of[-_MODEL_CAUSES:] = np.arange(len(keys)), np.arange(len(keys), size)
        said, of_model = np.zeros((size, size + 1)), np.arange(-_MODEL_CAUSES, 0)
        for lesson in lessons:
            rows = row_of[np.concatenate([lesson.keys, of_model])]
            said[rows[:, None], rows] += lesson.precision
            said[rows, -1] += lesson.weighted
        return said

    def _lesson(self, event: Event, name: str | None) -> _Lesson:
        """With its ``name``, the event is first located with what the others say."""
        picks, origin, locator = self._scene.arrivals.take(event.members[:_MOST_PICKS]), event.origin, self._locator
        error = np.hypot(picks.picking_error_s(), _ROUGHNESS * locator.travel(picks, origin.place)[0])
        if name is None:
            error = np.hypot(error, _FIRST_ROUND_ERROR_S)
        else:
            corrected = self.corrected(picks, origin.place, name)
            origin = locator.in_rock(corrected, locator.refine(corrected, origin))[0]
            misfit = locator.misfit(corrected, origin)
            inverse = misfit.whitening.T @ misfit.whitening
            surprise = (inverse @ misfit.residual_s) ** 2 / inverse.diagonal()  # of each pick, given the others
            error *= np.sqrt(np.maximum((_DEGREES_OF_FREEDOM + surprise) / (_DEGREES_OF_FREEDOM + 1), 1))
        travel, slopes = locator.travel(picks, origin.place)
        rays = np.column_stack([error, locator.residuals(picks, origin)[0], travel, slopes])
        return _Lesson.of(2 * picks.site + picks.is_s, rays)


def _model_slopes(is_s: np.ndarray, travel: np.ndarray) -> np.ndarray:
    """Return the picks' derivatives by the model's errors: in both speeds, in Vp/Vs, and in the ground."""
    return np.column_stack([travel, travel * is_s, np.where(is_s, S_DELAY_OVER_P, 1)])


def _beside(upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """Return the two blocks on a diagonal. SciPy's function for that takes longer than the work that follows."""
    both = np.zeros(np.add(upper.shape, lower.shape))
    both[: len(upper), : upper.shape[1]], both[len(upper) :, upper.shape[1] :] = upper, lower
    return both
