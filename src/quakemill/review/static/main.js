// Joins the parts: opens events, sends decisions, and follows what others decide.

import { ask } from "./api.js";
import { bindKeys } from "./keys.js";
import { EventList } from "./list.js";
import { EventMap } from "./map.js";
import { byId, clock, parseTime, toast } from "./page.js";
import { showEvent, showHealth } from "./panels.js";
import { Section } from "./section.js";

const NEWS_MS = 3000;
const STRETCH_S = 60;
const main = document.querySelector("main");
const filters = byId("filters").elements;
const map = new EventMap(open, () => filters.inMap.checked && list.arrange());
const list = new EventList(open, map);
const decided = []; // the event of each decision made here, so that undo can go back to it
let catalogue, section, wanted;
let work = Promise.resolve();
let conflicts = 0;
let isChosenByHand = false; // the open event, since the last decision. Undo then stays with it

/** Run tasks in the order of their keys, each after the server has answered the one before. */
function inTurn(task) {
  return (work = work.then(task).catch((error) => toast(error.message, true)));
}

async function loadCatalogue() {
  catalogue = await ask("catalogue");
  const faulty = new Set(catalogue.health.filter((one) => one.faults.length).map((one) => one.station));
  map.stations = catalogue.stations.map((one) => ({ ...one, isFaulty: faulty.has(one.station) }));
  list.load(catalogue.events);
  showHealth(catalogue.health);
}

function present(event, title) {
  map.mark(event?.origin);
  showEvent(event, catalogue.time_scale, title);
}

function placeOf(event) {
  const first = map.stations.find(({ station }) => event?.picks[0]?.station.startsWith(`${station}.`));
  const middle = { latitude: map.centre.y, longitude: ((map.centre.x + 540) % 360) - 180 };
  return [event?.origin, event?.automatic, first, middle].find((place) => place?.latitude != null);
}

/** Until `task` has drawn what it was asked for, no decision is taken: it would be on something unseen. */
function whileBusy(task) {
  const turn = (wanted = Symbol());
  main.ariaBusy = true;
  return inTurn(async () => {
    try {
      if (turn === wanted) await task();
    } finally {
      if (turn === wanted) {
        main.ariaBusy = false;
        list.choose(section.event?.event);
      }
    }
  });
}

function open(id) {
  if (!id) return;
  isChosenByHand = true;
  list.choose(id);
  return whileBusy(() => load(id));
}

async function load(id) {
  const event = await ask("event", { event: id });
  if (!(await section.show(event, placeOf(event)))) return;
  list.choose(id);
  present(event);
}

/** Fetch the open event anew, with the times that are due at the sensors in sight. */
async function lookAgain() {
  if (section.event) take(await ask("event", { event: section.event.event, sensors: section.sensors }));
}

function take(event) {
  section.update(event);
  present(event);
}

function browse(time) {
  whileBusy(async () => {
    await section.show(null, placeOf(null), [-0.25, 0.75].map((share) => time + (share * STRETCH_S) / catalogue.time_scale));
    if (section.sensor) section.point(section.sensor, time, false);
    present(null, `No event: ${clock(time).slice(0, 10)}`);
  });
}

const who = () => byId("who").value.trim() || null;

async function send(change) {
  const { event, sensors } = section;
  try {
    const decision = { event: event?.event, version: event?.version, sensors };
    const answer = await (event ? ask("decide", { ...decision, change, who: who() }) : ask("add", { change, who: who() }));
    if (change.do !== "undo") decided.push(answer.event);
    else if (decided.includes(answer.event)) decided.splice(decided.lastIndexOf(answer.event), 1);
    isChosenByHand = false;
    take(answer);
    list.choose(answer.event);
  } catch (error) {
    present(section.event, byId("title").textContent);
    if (error.status === 409) {
      // Keys that were typed ahead were meant for the event as it was.
      conflicts++;
      await Promise.all([lookAgain().catch(() => {}), followNews()]);
    }
    throw error;
  }
}

function decide(change, goesOn = false) {
  if (main.ariaBusy === "true") return toast("Wait until the event is drawn.");
  if (!section.event && change.do !== "pick") return toast("Open an event first, or begin one with a pick.");
  const known = conflicts;
  const task = async () => {
    if (known !== conflicts) return;
    await send(change);
    await followNews();
    if (!goesOn) return;
    toast(`${byId("title").textContent}: ${byId("status").textContent}. Z undoes it.`);
    const next = list.nextUndecided();
    next ? await load(next) : toast("Every listed event is decided.");
  };
  const stored = inTurn(task);
  // The task is not given to `whileBusy`, which skips it if another event is chosen meanwhile.
  return goesOn ? whileBusy(() => {}) : stored;
}

function undo() {
  if (main.ariaBusy === "true") return;
  inTurn(async () => {
    const last = decided.at(-1);
    if (last && last !== section.event?.event && !(isChosenByHand && section.event?.can_undo)) await load(last);
    if (!section.event?.can_undo) return toast("There is nothing to undo.");
    await send({ do: "undo" });
    toast(`You ${section.event.history.at(-1).action}.`);
    await followNews();
  });
}

async function followNews() {
  const news = await ask("news", { since: catalogue.since });
  catalogue.since = news.since;
  if (news.events) list.update(news.changed, news.events);
  byId("saved").className = news.fault ? "rejected" : "muted";
  const tables = news.is_writing ? "Stored. Writing the tables…" : "Stored, and in the tables";
  byId("saved").textContent = byId("saved").title = news.fault ? `Stored, but not in the tables. ${news.fault}` : news.since ? tables : "";
  if (news.edition !== catalogue.edition) {
    await loadCatalogue();
    toast("The catalogue was made again, and the list is new.");
  }
}

function pick(phase) {
  section.phase = phase;
  if (section.sensor) decide({ do: "pick", station: section.sensor, phase, time: section.cursor });
}

function cycle(select) {
  select.selectedIndex = (select.selectedIndex + 1) % select.length;
  for (const kind of ["input", "change"]) select.dispatchEvent(new Event(kind, { bubbles: true }));
}

const reject = (reason) => () => decide({ do: "reject", reason }, true);
const motion = (polarity) => () => section.sensor && decide({ do: "polarity", station: section.sensor, polarity });
const commands = {
  next: () => open(list.beside(1)),
  previous: () => open(list.beside(-1)),
  skip: () => open(list.nextUndecided()),
  search: () => filters.text.select(),
  order: () => cycle(filters.order),
  show: () => cycle(filters.show),
  health: () => byId("health").showModal(),
  help: () => byId("help").showModal(),
  browse() {
    const input = byId("browse").querySelector("input");
    input.value = section.cursor ? clock(section.cursor) : `${catalogue.days[0]} 00:00:00`;
    input.setCustomValidity("");
    byId("browse").showModal();
    input.select();
  },
  accept: () => decide({ do: "accept", shown: section.sensors }, true),
  noise: reject("noise"),
  duplicate: reject("duplicate"),
  distant: reject("distant"),
  type: () => byId("type").focus(),
  comment: () => byId("comment").elements.text.focus(),
  undo,
  redo: () => decide({ do: "redo" }),
  up: () => section.step(-1),
  down: () => section.step(1),
  toP: () => section.choose(section.sensor, "P"),
  toS: () => section.choose(section.sensor, "S"),
  left: (isCoarse) => section.nudge(isCoarse ? -10 : -1),
  right: (isCoarse) => section.nudge(isCoarse ? 10 : 1),
  earlierMark: () => section.jump(-1),
  laterMark: () => section.jump(1),
  pickP: () => pick("P"),
  pickS: () => pick("S"),
  remove() {
    const nearest = section.nearestPick();
    nearest ? decide({ do: "remove", station: nearest.station, phase: nearest.phase }) : toast("This station has no pick.");
  },
  motionUp: motion("positive"),
  motionDown: motion("negative"),
  motionUnclear: motion("undecidable"),
  zoomIn: () => section.zoom(0.6),
  zoomOut: () => section.zoom(1 / 0.6),
  closeIn: () => section.zoom(0.6, true),
  closeOut: () => section.zoom(1 / 0.6, true),
  earlier: () => section.pan(-0.4),
  later: () => section.pan(0.4),
  gainUp: () => section.amplify(2),
  gainDown: () => section.amplify(0.5),
  filter: () => cycle(byId("filter")),
  more() {
    section.sites = Math.min(2 * section.sites, 100);
    section.fetchAgain();
  },
  reset: () => section.reset(),
};

function bindForms() {
  byId("who").value = localStorage.getItem("who") ?? catalogue.who;
  byId("who").onchange = () => localStorage.setItem("who", byId("who").value);
  byId("filters").onsubmit = (submit) => submit.preventDefault();
  filters.text.addEventListener("leave", ({ detail }) => detail === "Enter" && open(list.shown[0]?.event));
  const type = byId("type");
  type.append(...catalogue.types.map((name) => new Option(name || "No type", name)));
  // The arrow keys pass through other types on the way, so only the one that the person leaves is stored.
  type.addEventListener("leave", ({ detail }) => detail === "Escape" && (type.value = section.event?.type ?? ""));
  type.onblur = () => section.event && type.value !== section.event.type && decide({ do: "type", type: type.value });
  byId("comment").onsubmit = async (submit) => {
    submit.preventDefault();
    const [{ text }, before] = [byId("comment").elements, section.event?.comments.length];
    text.blur();
    if (text.value.trim()) await decide({ do: "comment", text: text.value });
    if (section.event?.comments.length > before) text.value = "";
  };
  const time = byId("browse").querySelector("input");
  time.oninput = () => time.setCustomValidity(Number.isNaN(parseTime(time.value)) ? "Write it like 2025-01-31 12:30:05" : "");
  time.form.onsubmit = () => browse(parseTime(time.value));
  byId("days").textContent = `The catalogue has ${[...new Set([catalogue.days[0], catalogue.days.at(-1)])].join(" to ")}.`;
}

await inTurn(async () => {
  await loadCatalogue();
  map.fit();
  section = new Section(catalogue, pick);
  byId("name").textContent = catalogue.name;
  document.title = `${catalogue.name} · Quakemill review`;
  bindForms();
  bindKeys((command, isCoarse) => commands[command](isCoarse));
  present(null, "No event is open");
});
open(list.shown[0]?.event);
while (section) {
  await inTurn(followNews);
  await new Promise((resolve) => setTimeout(resolve, NEWS_MS));
}
