"""The review's interface. docs/review.md lists it."""

import json
import logging
import secrets
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import to_json
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from quakemill.decisions.changes import AnyChange, Name, SetPick
from quakemill.decisions.format import EventType
from quakemill.errors import QuakemillError
from quakemill.review import views
from quakemill.review.catalogue import open_catalogue
from quakemill.review.desk import ConflictError, Desk, Shown
from quakemill.review.guard import Guard
from quakemill.review.table_writer import TableWriter
from quakemill.review.traces import FILTERS, LONGEST_S, MOST_SITES, Window, read_traces, station_places

logger = logging.getLogger(__name__)
_STATIC = Path(__file__).with_name("static")


class Asked(BaseModel):
    model_config = ConfigDict(extra="forbid")


class News(Asked):
    since: int = Field(ge=0)


class Look(Asked):
    event: str
    sensors: list[str] = Field([], max_length=4 * MOST_SITES)  # for which the waves' due times are wanted


class Decide(Look):
    version: str
    change: AnyChange
    who: Name | None = None


class Add(Asked):
    change: SetPick
    who: Name | None = None


class Answers:
    """Each method answers one kind of request. Those that use the desk take turns."""

    def __init__(self, desk: Desk, writer: TableWriter, who: str) -> None:
        self.desk, self.writer, self.who, self.turn = desk, writer, who, threading.Lock()
        self._places, self._edition = station_places(desk.instruments), desk.catalogue.edition()
        self._tables = desk.events.state()
        if desk.events.unwritten():
            writer.ask()

    def _follow_catalog(self) -> None:
        """Take in the days, the files and the options of a `catalog` that has finished beside this review."""
        if (tables := self.desk.events.state()) != self._tables and tables[0]:
            if (edition := self.desk.catalogue.edition()) != self._edition:
                self.desk = Desk(open_catalogue(self.desk.catalogue.inputs.home), self.desk.decisions)
                self._places, self._edition = station_places(self.desk.instruments), edition
            self._tables = tables

    def catalogue(self, asked: Asked) -> dict[str, Any]:
        self._follow_catalog()
        desk, days, scale = self.desk, list(self.desk.catalogue.days()), self.desk.instruments.setup.time_scale
        desk.events.catch_up()
        table = desk.events.for_page()
        return {
            "name": desk.catalogue.inputs.home.resolve().name,
            "who": self.who,
            "edition": self._edition,
            "days": [str(day) for day in days],
            "time_scale": scale,
            "longest_s": LONGEST_S / scale,
            "filters": list(FILTERS),
            "types": get_args(EventType),
            "stations": self._places.to_dict("records"),
            "health": views.station_health(desk.catalogue.tables),
            "events": table.round(5).to_dict("list"),
            "since": len(desk.decisions.changed),
        }

    def news(self, asked: News) -> dict[str, Any]:
        """Return what anyone has decided ``since``, and the edition, which changes with each `catalog`."""
        self._follow_catalog()
        desk = self.desk
        changed = list(dict.fromkeys(desk.decisions.changed[asked.since :]))
        return {
            "changed": changed,
            "events": desk.events.for_page(changed).to_dict("list") if changed else None,
            "since": len(desk.decisions.changed),
            "edition": self._edition,
            "is_writing": self.writer.is_busy,
            "fault": self.writer.fault,
        }

    def event(self, asked: Look) -> dict[str, Any]:
        return self._view(self.desk.shown(asked.event), asked.sensors)

    def traces(self, asked: Window) -> dict[str, Any]:
        traces = read_traces(self.desk.instruments, self._places, asked)
        sensors = [trace["sensor"] for trace in traces["traces"]]
        due = views.due_times(self.desk.shown(asked.event), sensors) if asked.event else []
        return traces | {"due": due} | views.stretch_view(self.desk, asked.start, asked.start + asked.seconds)

    def decide(self, asked: Decide) -> dict[str, Any]:
        shown = self.desk.decide(asked.event, asked.version, asked.change, asked.who or self.who)
        self.writer.ask()
        return self._view(shown, asked.sensors)

    def add(self, asked: Add) -> dict[str, Any]:
        shown = self.desk.add_event(asked.change, asked.who or self.who)
        self.writer.ask()
        return self._view(shown, [])

    def _view(self, shown: Shown, sensors: list[str]) -> dict[str, Any]:
        return views.event_view(shown) | {"due": views.due_times(shown, sensors)}


def _json(content: Any, status: int = 200) -> Response:
    return Response(to_json(content, inf_nan_mode="null"), status, media_type="application/json")


def _route(answers: Answers, answer: Callable[[Any], Any], question: type[BaseModel]) -> Route:
    def respond(body: bytes) -> Response:
        try:
            asked = question.model_validate_json(body or "{}")
        except ValidationError as error:
            faults = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors()[:3])
            return _json({"error": "; ".join(faults)}, 400)
        try:
            with answers.turn:
                answers.desk.decisions.catch_up()
                return _json(answer(asked))
        except (QuakemillError, OSError) as error:
            return _json({"error": str(error)}, 409 if isinstance(error, ConflictError) else 422)

    async def endpoint(request: Request) -> Response:
        return await run_in_threadpool(respond, await request.body())

    return Route(f"/api/{answer.__name__}", endpoint, methods=["POST"])


def make_app(answers: Answers, token: str) -> Starlette:
    nonce = secrets.token_urlsafe()
    # A module's imports would come without the token, so the page maps each file to its address with one.
    modules = {f"/static/{path.name}": f"/static/{path.name}?token={token}" for path in _STATIC.glob("*.js")}
    page = (_STATIC / "index.html").read_text("utf-8")
    for name, value in {"TOKEN": token, "NONCE": nonce, "IMPORTS": json.dumps({"imports": modules})}.items():
        page = page.replace(f"%{name}%", value)
    questions: dict[Callable[[Any], Any], type[BaseModel]] = {
        answers.catalogue: Asked,
        answers.news: News,
        answers.event: Look,
        answers.traces: Window,
        answers.decide: Decide,
        answers.add: Add,
    }
    routes = [
        Route("/", lambda request: HTMLResponse(page)),
        Mount("/static", StaticFiles(directory=_STATIC)),
        *(_route(answers, *pair) for pair in questions.items()),
    ]
    return Starlette(routes=routes, middleware=[Middleware(Guard, token=token, nonce=nonce)])
