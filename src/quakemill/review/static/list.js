// The list of events, with its filters and the progress. Only the rows in sight are in the page.

import { byId, clock, element, fixed } from "./page.js";

const ROW_PX = 24;
export const isDecided = (event) => event.status === "accepted" || event.status === "rejected";
export const kindOf = (event) => event.status || (event.candidate ? "candidate" : "muted");
const SIGNS = { accepted: "✓", rejected: "✕", edited: "✎", candidate: "○", muted: "●" };
const SHOWS = {
  all: () => true,
  open: (event) => !isDecided(event),
  events: (event) => !event.candidate && event.status !== "rejected",
  candidates: (event) => event.candidate && event.status !== "rejected",
  accepted: (event) => event.status === "accepted",
  rejected: (event) => event.status === "rejected",
};
const ORDERS = {
  need: (event) => (isDecided(event) && event.why !== "decided twice" ? 1000 : 0) - event.need,
  oldest: (event) => event.time,
  newest: (event) => -event.time,
  size: (event) => -(event.size ?? -99),
  depth: (event) => -(event.depth_km ?? -99),
  rms: (event) => -(event.rms_s ?? 0),
};

function asRows(columns) {
  const names = Object.keys(columns);
  return columns.event.map((_, at) => {
    const row = {};
    for (const name of names) row[name] = columns[name][at];
    return row;
  });
}

export class EventList {
  all = new Map();
  shown = [];
  chosen = null;

  constructor(open, map) {
    this.map = map;
    byId("filters").oninput = () => this.arrange();
    byId("list").onscroll = () => this.draw();
    new ResizeObserver(() => this.draw()).observe(byId("list"));
    byId("items").onpointerdown = ({ target }) => target.closest(".item") && open(target.closest(".item").dataset.event);
  }

  load(columns) {
    this.all = new Map(asRows(columns).map((row) => [row.event, row]));
    this.arrange();
  }

  /** Take in decisions. Rows stay where they are, so that the list does not move under the person's hand. */
  update(changed, columns) {
    const rows = new Map(asRows(columns).map((row) => [row.event, row]));
    for (const id of changed) {
      if (!rows.has(id)) this.all.delete(id);
      else if (this.all.has(id)) Object.assign(this.all.get(id), rows.get(id));
      else this.shown.unshift(this.all.set(id, rows.get(id)).get(id));
    }
    this.shown = this.shown.filter((row) => this.all.has(row.event));
    this.refresh();
  }

  arrange() {
    const { text, least, show, order, inMap } = byId("filters").elements;
    const words = text.value.toLowerCase().replaceAll("_", " ").split(/\s+/).filter(Boolean);
    const hasWords = (row) => {
      const said = [clock(row.time), row.event, row.flags, row.type, row.comment, row.why].join(" ");
      return words.every((word) => said.toLowerCase().replaceAll("_", " ").includes(word));
    };
    const tests = [SHOWS[show.value]];
    if (least.value) tests.push((row) => row.size != null && row.size >= least.valueAsNumber);
    if (inMap.checked) tests.push(this.map.inSight());
    if (words.length) tests.push(hasWords);
    const key = ORDERS[order.value];
    this.shown = [...this.all.values()].filter((row) => tests.every((test) => test(row)));
    this.shown.sort((one, other) => key(one) - key(other) || one.time - other.time);
    byId("list").scrollTop = 0;
    this.refresh();
  }

  refresh() {
    const count = (status) => [...this.all.values()].filter((row) => row.status === status).length;
    const [accepted, rejected] = [count("accepted"), count("rejected")];
    Object.assign(byId("progress"), { max: this.all.size || 1, value: accepted + rejected });
    const [done, total] = [accepted + rejected, this.all.size].map((number) => number.toLocaleString("en"));
    byId("counts").replaceChildren(
      `${done} of ${total} reviewed: `,
      element("span", "accepted", `${accepted} accepted`),
      ", ",
      element("span", "rejected", `${rejected} rejected`),
    );
    byId("listed").textContent = `${this.shown.length.toLocaleString("en")} listed, UTC`;
    byId("items").style.height = `${this.shown.length * ROW_PX}px`;
    this.draw();
    this.map.show(this.shown);
  }

  choose(id) {
    this.chosen = id;
    const [list, top] = [byId("list"), this.place() * ROW_PX];
    if (top >= 0) list.scrollTop = Math.max(Math.min(list.scrollTop, top), top + 2 * ROW_PX - list.clientHeight);
    this.draw();
  }

  place() {
    return this.shown.findIndex((row) => row.event === this.chosen);
  }

  beside(step) {
    return this.shown[Math.max(this.place() + step, 0)]?.event;
  }

  nextUndecided() {
    const at = this.place();
    return [...this.shown.slice(at + 1), ...this.shown.slice(0, Math.max(at, 0))].find((row) => !isDecided(row))?.event;
  }

  draw() {
    const first = Math.floor(byId("list").scrollTop / ROW_PX);
    const rows = this.shown.slice(first, first + byId("list").clientHeight / ROW_PX + 2);
    byId("items").replaceChildren(...rows.map((row, at) => this.item(row, first + at)));
  }

  item(row, at) {
    const kind = kindOf(row);
    const texts = [clock(row.time), fixed(row.size, 1), fixed(row.depth_km, 0), isDecided(row) ? row.type : row.why];
    const item = element("div", "item", element("span", kind, SIGNS[kind]), ...texts.map((text) => element("span", "", text)));
    item.style.top = `${at * ROW_PX}px`;
    item.dataset.event = row.event;
    item.title = [row.event, kind === "muted" ? "" : kind, row.why, row.flags, row.comment].filter(Boolean).join("\n");
    return Object.assign(item, { role: "option", ariaSelected: row.event === this.chosen });
  }
}
