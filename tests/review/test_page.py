"""An analyst's work on Ridgecrest, in a browser, and the whole loop with the bulletin standing in for the analyst."""

import http.client
import json
import os
import shutil
import socket
from urllib.parse import urlsplit

import pandas as pd
import pytest
from review_client import RefusedError, apply_bulletin, served
from support import editing, run
from walkthroughs import follow

from quakemill.decisions.log import Decisions

MARKUP = "<img src=x onerror=document.title='run'>"
expect = pytest.importorskip("playwright.sync_api").expect  # the legs of `make test-matrix` lack it
expect.set_options(timeout=60_000)


def serve(folder, *options):
    """The server starts cold, since it is sent signals. Its writer of tables has no `--port`, and starts warm."""
    return served(folder, *options, env=os.environ | {"COLD_JOB": "--port"})


@pytest.fixture(scope="module")
def server(ridgecrest, tmp_path_factory):
    """It ends by a kill, so that no test waits for the tables."""
    folder = shutil.copytree(ridgecrest, tmp_path_factory.mktemp("review") / "catalogue")
    with serve(folder, "--name", "A") as client:
        client.folder = folder
        yield client
        client.process.kill()


class Analyst:
    def __init__(self, browser, address):
        self.page, self.faults = browser.new_page(viewport={"width": 1366, "height": 680}), []
        self.page.on("pageerror", lambda error: self.faults.append(error))
        self.page.on("console", lambda line: "Content Security" in line.text and self.faults.append(line.text))
        self.page.goto(address)
        self.press()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        self.page.wait_for_selector("main[aria-busy=false]", timeout=60_000)

    def type(self, key, text):
        self.press(key)
        self.page.keyboard.type(text)
        self.press("Enter")

    def sees(self, name, text):
        expect(self.page.locator(f"#{name}")).to_contain_text(text)

    def text(self, name):
        return self.page.locator(f"#{name}").inner_text()

    @property
    def event(self):
        return self.page.locator("#title").get_attribute("data-event")


@pytest.fixture
def analyst(browser, server):
    analyst = Analyst(browser, server.address)
    yield analyst
    analyst.page.close()
    assert not analyst.faults


def test_an_event_is_found_corrected_accepted_and_taken_back_from_the_keyboard(analyst, server):
    analyst.type("/", "17:02:5")
    event, facts = analyst.event, analyst.text("facts")
    assert event.startswith("20190704T17025") and analyst.text("listed").startswith("1 listed")
    distances = [float(text.split(" km")[0].split()[-1]) for text in analyst.page.locator(".label").all_inner_texts()]
    assert len(distances) == 8 and distances == sorted(distances)
    sensor = analyst.page.locator(".row").nth(1).get_attribute("data-sensor")

    def picks():
        return {pick["phase"]: pick for pick in server.ask("event", event=event)["picks"] if pick["station"] == sensor}

    before = picks()
    analyst.press("ArrowDown", "1", "Shift+ArrowLeft", "ArrowLeft", "p", "d", "2", "Delete")
    analyst.sees("history", f"removed S at {sensor}")
    (p,) = picks().values()
    assert (p["time"], p["mode"], p["polarity"]) == (
        pytest.approx(before["P"]["time"] - 0.11, abs=2e-3),
        "manual",
        "negative",
    )
    assert analyst.text("facts") != facts and "Moved" in analyst.text("facts")
    analyst.type("t", "q")
    analyst.type("c", MARKUP)
    analyst.sees("history", MARKUP)
    assert not analyst.page.locator("img").count()
    analyst.press("a")
    analyst.sees("status", "accepted")
    stored = Decisions(server.folder).histories[event].review().now
    assert (stored.who, stored.type, {pick.mode for pick in stored.picks}) == (
        "A",
        "quarry blast",
        {"manual", "confirmed"},
    )
    analyst.press(*"z" * 6)
    analyst.sees("status", "automatic")
    assert picks() == before and analyst.text("facts") == facts


def test_the_list_begins_with_the_doubtful_and_the_large_and_moves_on_after_a_decision(analyst, server):
    events = server.events()
    listed = analyst.page.locator("#items .item").evaluate_all("items => items.map(item => item.dataset.event)")
    assert events["size"].idxmax() in listed[:10] and events.loc[listed[:10], "candidate"].any()
    analyst.press("x")
    assert analyst.event == listed[1] and server.events().at[listed[0], "status"] == "rejected"
    analyst.sees("counts", "1 rejected")
    analyst.press("z")
    analyst.sees("counts", "0 rejected")
    assert analyst.event == listed[0]
    analyst.press("w", "w", "w", "o", "o", "o")
    analyst.sees("listed", f"{events['candidate'].sum()} listed")
    assert (
        analyst.page.locator("#items .item").first.get_attribute("data-event")
        == events.query("candidate")["size"].idxmax()
    )
    analyst.press("i")
    analyst.sees("stations", "CI.CLC")
    analyst.press("Escape", "?")
    analyst.sees("keys", "reject as a duplicate")


def test_an_event_with_many_flags_shows_them_all_on_a_laptop(analyst, server):
    flags = server.events()["flags"].dropna()
    event = flags.str.len().idxmax()
    analyst.type("/", event)
    analyst.sees("flags", flags[event].replace(" ", ", ").replace("_", " "))
    assert analyst.page.locator("#flags").evaluate("flags => flags.scrollHeight - flags.clientHeight") == 0


def test_zoom_filter_and_gain_change_the_picture_and_a_pick_is_dragged(analyst, server):
    analyst.type("/", "17:09:")
    canvas, pictures = analyst.page.locator(".row canvas").first, set()
    for key in ("r", "+", "]", "l", "f"):
        analyst.press(key)
        analyst.page.wait_for_function(
            "([canvas, seen]) => !seen.includes(canvas.ownerDocument.querySelector('.row canvas').toDataURL())",
            arg=[canvas.element_handle(), list(pictures)],
        )
        pictures.add(canvas.evaluate("canvas => canvas.toDataURL()"))
    analyst.press("r", "1")
    box = analyst.page.locator("#closeup-plot .u-over").bounding_box()
    analyst.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 20)
    analyst.page.mouse.down()
    analyst.page.mouse.move(box["x"] + box["width"] * 0.55, box["y"] + 20, steps=3)
    analyst.page.mouse.up()
    analyst.sees("history", "by +0.200 s")


def test_the_cursor_and_a_decision_are_drawn_over_waves_that_stay(analyst):
    def picture(canvas):
        return analyst.page.locator(f".row.chosen {canvas}").evaluate("canvas => canvas.toDataURL()")

    analyst.type("/", "17:02:5")
    waves, marks = picture("canvas:not(.marks)"), [picture(".marks")]
    analyst.press(*["Shift+ArrowLeft"] * 3)
    marks.append(picture(".marks"))
    analyst.press("p")
    analyst.sees("status", "edited")
    marks.append(picture(".marks"))
    analyst.press("z")
    analyst.sees("status", "automatic")
    assert len(set(marks)) == 3 and picture(".marks") == marks[1] and picture("canvas:not(.marks)") == waves
    analyst.press("+")
    assert picture(".marks") not in marks and picture("canvas:not(.marks)") != waves


def test_a_missed_event_is_added_from_a_stretch_of_time(analyst, server, recorded):
    bulletin, picks = (
        pd.read_csv(recorded / f"ridgecrest/{name}.csv", parse_dates=["time"]) for name in ("events", "picks")
    )
    known, picks = server.events()["time"], picks.drop_duplicates(["event_id", "station", "phase"])
    missed = bulletin[[(known - time.timestamp()).abs().min() > 5 for time in bulletin["time"]]].set_index("id")
    origin = missed.loc[picks["event_id"].value_counts().reindex(missed.index).idxmax()]
    analyst.type("n", f"{origin['time']:%Y-%m-%d %H:%M:%S}")
    analyst.sees("title", "No event")
    for pick in picks[picks["event_id"] == origin.name].itertuples():
        analyst.page.locator(f".row[data-sensor*='.{pick.station}.'] .label").click()
        cursor = pd.Timestamp(f"{origin['time']:%F} {analyst.text('closeup-title').split('cursor ')[1][:12]}Z")
        tenths = round((pick.time - cursor).total_seconds() * 10)
        analyst.press(*["Shift+ArrowRight" if tenths > 0 else "Shift+ArrowLeft"] * abs(tenths), pick.phase.lower())
        analyst.sees("history", f"added {pick.phase} at {pick.network}.{pick.station}")
    added = server.ask("event", event=analyst.event)["origin"]
    assert [added["latitude"], added["longitude"]] == pytest.approx(list(origin[["latitude", "longitude"]]), abs=0.05)
    assert added["ml"] == pytest.approx(origin["mag"], abs=0.8) and added["magnitude"] is not None


def test_a_second_person_is_told_and_overwrites_nothing(analyst, server):
    analyst.type("/", "17:33:4")
    event = server.ask("event", event=analyst.event)
    server.ask(
        "decide", event=event["event"], version=event["version"], who="B", change={"do": "type", "type": "collapse"}
    )
    analyst.press("x")
    analyst.sees("toast", "Not stored: B set its type to collapse")
    analyst.sees("status", "edited")
    assert analyst.event == event["event"]


def test_only_the_printed_address_is_served(server):
    address = urlsplit(server.address)

    def status(path, method="GET", body=None, **headers):
        connection = http.client.HTTPConnection(address.netloc, timeout=60)
        connection.request(method, path, body, {name.replace("_", "-"): value for name, value in headers.items()})
        return connection.getresponse().status

    assert address.hostname == "127.0.0.1" and status(f"/?{address.query}", Host="localhost:9") == 200
    for path in ("/", "/?token=", "/?token=%C3%A9", "/static/main.js", "/api/catalogue", "/none"):
        assert status(path) == status(path, "POST") == 401
    assert status(f"/?{address.query}", Host=f"other.invalid:{address.port}") == 403
    for origin in ("http://other.invalid", "http://127.0.0.1:9", "null"):
        assert status(f"/api/catalogue?{address.query}", "POST", Origin=origin) == 403
    for path in ("/static/../server.py", "/static/%2e%2e/server.py", "/events.csv"):
        assert status(f"{path}?{address.query}") == 404
    assert status(f"/api/decide?{address.query}", "POST", Content_Length="100000") == 413
    assert status(f"/api/decide?{address.query}", "POST", b"{") == 400
    with pytest.raises(RefusedError, match=r"400.*seconds"):
        server.ask("traces", start=1562259600, seconds=86_400, latitude=35, longitude=-117)
    with socket.socket() as other, pytest.raises(ConnectionRefusedError):
        other.connect(("127.0.0.2", address.port))


def test_the_walkthrough_of_the_whole_loop(ridgecrest, recorded, tmp_path):
    data = recorded / "ridgecrest"
    (tmp_path / "sds").symlink_to(data / "waveforms")
    (tmp_path / "stations.xml").symlink_to(data / "stations.xml")
    shutil.copytree(ridgecrest, tmp_path / "catalogue")  # for its picks

    def review(command, folder):
        with serve(folder / "catalogue") as client:
            apply_bulletin(client, data, 11)
            doubtful = client.events().query("candidate and status == ''").index[0]
            client.decide(client.ask("event", event=doubtful), do="reject", reason="noise")
            client.process.kill()  # which loses no decision
            return f"Review at {client.address}"

    def train(command, study):
        with editing(study) as params:
            params["monitoring"]["training"] |= {"epochs": 1, "replay": 0}
            params["evaluation"]["bootstrap"], params["report"]["formats"] = 100, []
        return run(command, study)

    study = follow(
        "the-loop", tmp_path, instead={"quakemill review catalogue": review, "snakemake monitoring --cores 2": train}
    )
    events = pd.read_csv(tmp_path / "catalogue/events.csv")
    assert (events["review"] == "accepted").sum() == 11 and len(pd.read_csv(tmp_path / "catalogue/rejected.csv")) == 1
    assert json.loads((tmp_path / "catalogue/catalog.json").read_text())["options"]["model"].endswith("@champion")
    assert not events["time"].str[:19].duplicated().any()
    assert "Nothing to be done" in run("snakemake monitoring --cores 2", study)
