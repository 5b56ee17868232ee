"""An alias of the registry, with a record of its moves. What a person set, only a person moves."""

import json
from datetime import UTC, datetime
from typing import Literal, NamedTuple

from quakemill.tracking.client import Experiment
from quakemill.tracking.registry import all_versions

CHAMPION, CHALLENGER, GENERATOR = "champion", "challenger", "generator"


class Move(NamedTuple):
    """Stored as JSON in a tag such as `champion.0003`, on the version that got the alias."""

    version: str
    before: str | None
    when: str
    by: Literal["quakemill", "person"]
    why: str
    undo: bool = False
    automatic: bool = False  # whether Quakemill may move the alias on from here


class Alias:
    def __init__(self, experiment: Experiment, name: str) -> None:
        self.name, self.reference = name, f"models:/{experiment.name}@{name}"
        self._client, self._model = experiment.client, experiment.name
        holder = self._client.get_registered_model(self._model).aliases.get(name)
        self.holder = None if holder is None else str(holder)
        self._moves = {
            int(key.partition(".")[2]): Move(**json.loads(value))
            for version in all_versions(experiment)
            for key, value in version.tags.items()
            if key.startswith(f"{name}.") and key.partition(".")[2].isdigit()
        }
        last = self.moves[-1].version if self.moves else None
        if self.holder not in (None, last):
            why = "found here: it was set in MLflow itself, or by a release that kept no record"
            self._record(Move(self.holder, last, _now(), "person", why))

    @property
    def moves(self) -> list[Move]:
        return [self._moves[number] for number in sorted(self._moves)]

    @property
    def is_held_by_a_person(self) -> bool:
        return self.holder is not None and not self.moves[-1].automatic

    def earlier_holder(self) -> str | None:
        """Return the version that an undo goes back to. Each further undo goes one further back."""
        holders: list[str] = []
        for move in self.moves:
            while move.undo and move.version in holders:
                holders.pop()
            holders.append(move.version)
        while holders and holders[-1] == self.holder:
            holders.pop()
        return holders[-1] if holders else None

    def offer(self, version: str, why: str) -> None:
        """Move the alias as Quakemill, unless a person holds it."""
        if version != self.holder and not self.is_held_by_a_person:
            self._move(Move(version, self.holder, _now(), "quakemill", why, automatic=True))

    def decide(self, version: str, why: str, undo: bool = False, automatic: bool = False) -> None:
        """Move the alias as a person. With ``automatic``, Quakemill may move it again."""
        self._move(Move(version, self.holder, _now(), "person", why, undo, automatic))

    def _move(self, move: Move) -> None:
        # In this order, a failure between the two leaves an alias that counts as a person's, and so stays.
        self._client.set_registered_model_alias(self._model, self.name, move.version)
        self.holder = move.version
        self._record(move)

    def _record(self, move: Move) -> None:
        number = max(self._moves, default=0) + 1
        self._client.set_model_version_tag(
            self._model, move.version, f"{self.name}.{number:04d}", json.dumps(move._asdict(), ensure_ascii=False)
        )
        self._moves[number] = move


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
