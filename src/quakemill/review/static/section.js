// The traces by distance, and the close-up of the chosen one around the cursor.

import { ask } from "./api.js";
import { byId, clock, distanceKm, element, fixed, signed, toast } from "./page.js";
import { ARROWS, decode, timeAxis, TracePlot } from "./trace_plot.js";
import uPlot from "./uplot.js";

const ROW_PX = [38, 110];
const SPARE_S = 12; // fetched on each side of what is in sight
const CLOSE_S = 4;
const siteOf = (sensor) => sensor.split(".").slice(0, -2).join(".");
const isPhase = (pick) => pick.phase === "P" || pick.phase === "S";

export class Section {
  event = null; // none while a stretch of time is looked through
  traces = [];
  rows = [];
  loaded = { marks: [], health: {} };
  sensor = null;
  cursor = 0;
  phase = "P"; // that the cursor went to last
  view = [0, 1];
  close = [0, 1];
  gain = 1;
  sites = 24;
  fetches = 0;

  constructor(catalogue, onPickMoved) {
    Object.assign(this, { scale: catalogue.time_scale, longest: catalogue.longest_s, onPickMoved });
    byId("filter").replaceChildren(...catalogue.filters.map((name) => new Option(`Filter: ${name.replace(/[\d.]+/g, (hertz) => hertz * this.scale)}`, name)));
    byId("filter").selectedIndex = 1;
    byId("filter").onchange = () => this.fetchAgain();
    byId("gain").textContent = "gain ×1";
    let timer;
    new ResizeObserver(() => {
      clearTimeout(timer);
      timer = setTimeout(() => this.size() !== this.builtFor && this.build(), 80);
    }).observe(byId("section"));
  }

  get sensors() {
    return this.traces.map((trace) => trace.sensor);
  }

  picksOf(sensor) {
    return this.event?.picks.filter((pick) => pick.station === sensor && isPhase(pick)) ?? [];
  }

  dueAt(sensor) {
    return this.event?.due.filter((due) => due.station === sensor) ?? [];
  }

  marksOf(sensor) {
    const own = this.picksOf(sensor);
    return this.loaded.marks.filter((mark) => mark.station === sensor && !own.some((pick) => pick.time === mark.time));
  }

  /** Return the times in which all of an event's picks lie, and the S waves that follow its P picks. */
  spanOf(event) {
    const origin = event.origin.time;
    const picks = event.picks.filter(isPhase);
    const ends = picks.map((pick) => origin + (pick.time - origin) * (pick.phase === "P" ? 1.9 : 1.2));
    const first = Math.min(origin, ...picks.map((pick) => pick.time)) - 2.4 / this.scale;
    return [first, Math.min(Math.max(origin + 8 / this.scale, ...ends) + 3 / this.scale, first + this.longest)];
  }

  /** Show an event, or with none the times of `view`. Return false if another was asked for meanwhile. */
  async show(event, place, view = this.spanOf(event)) {
    const loaded = await this.fetch(event, place, view);
    if (!loaded) return false;
    Object.assign(this, { event, place, view, whole: view, sensor: null, cursor: view[0] });
    this.take(loaded);
    byId("section").scrollTop = 0;
    this.choose(this.sensors[0], "P");
    return true;
  }

  async fetch(event, place, [first, last]) {
    const turn = ++this.fetches;
    const spare = Math.min(SPARE_S / this.scale, (this.longest - (last - first)) / 2);
    const window = { start: first - spare, seconds: Math.min(last - first + 2 * spare, this.longest) };
    const sensors = [...new Set(event?.picks.map((pick) => pick.station))].slice(0, 300);
    const { latitude, longitude } = place;
    const loaded = await ask("traces", { ...window, event: event?.event, latitude, longitude, sensors, sites: this.sites, filter: byId("filter").value });
    return turn === this.fetches && { ...loaded, ...window };
  }

  async fetchAgain() {
    if (!this.place || document.querySelector("main").ariaBusy === "true") return;
    const loaded = await this.fetch(this.event, this.place, this.view).catch((error) => toast(error.message, true));
    if (loaded) this.take(loaded);
  }

  take(loaded) {
    const km = (trace) => distanceKm(this.place, trace) ?? Infinity;
    this.loaded = loaded;
    if (this.event) this.event.due = loaded.due;
    this.traces = loaded.traces.map(decode).sort((one, other) => km(one) - km(other));
    if (!this.sensors.includes(this.sensor)) this.sensor = this.sensors[0];
    const unseen = new Set(this.event?.picks.map((pick) => pick.station).filter((name) => !this.sensors.includes(name)));
    const lacking = unseen.size ? [`No waveforms here for the picks at ${[...unseen].slice(0, 8).join(", ")}.`] : [];
    byId("faults").textContent = [...loaded.faults, ...lacking].join(" ");
    byId("more").hidden = !loaded.has_more;
    this.build();
  }

  size() {
    return `${byId("section").clientWidth} ${byId("section").clientHeight}`;
  }

  build() {
    const section = byId("section");
    const [top, zero] = [section.scrollTop, this.event?.origin.time];
    for (const row of this.rows) row.plot.plot.destroy();
    this.axis?.destroy();
    this.builtFor = this.size();
    const width = section.clientWidth - parseInt(getComputedStyle(section).getPropertyValue("--label"));
    const height = Math.min(Math.max(Math.floor(section.clientHeight / this.traces.length) - 1, ROW_PX[0]), ROW_PX[1]);
    section.replaceChildren(this.traces.length || !this.place ? "" : element("p", "empty", "The archive has no waveforms at this time."));
    this.rows = this.traces.map((trace) => {
      const [label, parent] = [element("div", "label"), element("div", "plot")];
      const row = section.appendChild(element("div", "row", label, parent));
      row.dataset.sensor = trace.sensor;
      label.onclick = () => this.choose(trace.sensor);
      return { row, label, trace, plot: new TracePlot(parent, trace, { width, height }, this, () => this.view) };
    });
    section.scrollTop = top;
    const scales = { x: { time: false, range: () => this.view.map((time) => time - (zero ?? 0)) } };
    const axes = [timeAxis({ side: 0, values: (_, ticks, __, ___, step) => ticks.map((tick) => this.tickLabel(tick, step, zero)) }), { show: false }];
    const options = { width, height: 21, padding: [0, 0, 0, 0], legend: { show: false }, cursor: { show: false }, series: [{}, { show: false }] };
    this.axis = new uPlot({ ...options, scales, axes }, [[0, 1], [0, 1]], byId("axis"));
    this.buildCloseUp();
    this.label();
  }

  tickLabel(tick, step, origin) {
    const decimals = Math.min(Math.max(Math.ceil(-Math.log10(step) + 0.1), 0), 3);
    return origin == null ? clock(tick, step < 1 ? decimals : 0).slice(11) : `${+tick.toFixed(3)} s`;
  }

  buildCloseUp() {
    const [parent, trace] = [byId("closeup-plot"), this.traces.find((one) => one.sensor === this.sensor)];
    this.closeUp?.plot.destroy();
    const axis = timeAxis({ values: (_, ticks, __, ___, step) => ticks.map((tick) => this.tickLabel(tick, step)) });
    const size = { width: parent.clientWidth, height: parent.clientHeight };
    this.closeUp = trace && new TracePlot(parent, trace, size, this, () => this.close, axis);
  }

  label() {
    for (const { row, label, trace } of this.rows) {
      const [km, faults] = [distanceKm(this.event?.origin, trace), this.loaded.health[siteOf(trace.sensor)]];
      const name = element("b", faults ? "rejected" : "", (faults ? "⚠ " : "") + siteOf(trace.sensor));
      const residuals = this.picksOf(trace.sensor).map((pick) =>
        element("span", pick.used === 0 ? `${pick.phase} unused` : pick.phase, `${pick.phase} ${pick.residual_s == null ? "" : signed(pick.residual_s, this.scale > 1 ? 3 : 2)}`),
      );
      const place = element("span", "muted", `${trace.sensor.split(".").at(-1)}${km == null ? "" : `  ${fixed(km, km < 100 ? 1 : 0)} km`}`);
      label.replaceChildren(element("div", "", name, place), element("div", "", ...residuals));
      label.title = [trace.sensor, ...(faults ?? [])].join("\n");
      row.classList.toggle("chosen", trace.sensor === this.sensor);
    }
    const describe = (pick) =>
      element("span", pick.phase, `${pick.phase}${ARROWS[pick.polarity] ?? ""} ${pick.mode}${pick.mode === "automatic" && pick.probability ? ` ${fixed(pick.probability, 2)}` : ""}${pick.used === 0 ? ", not used" : ""}`);
    const ml = this.event?.station_ml[this.sensor];
    const parts = this.sensor && [
      element("b", "", this.sensor),
      element("span", "accepted", `cursor ${clock(this.cursor, 3).slice(11)}`),
      ...this.picksOf(this.sensor).map(describe),
      element("span", "muted", ml == null ? "" : `ML ${fixed(ml, 1)}`),
      element("span", "rejected", this.loaded.health[siteOf(this.sensor)]?.join("; ")),
    ];
    byId("closeup-title").replaceChildren(...(parts || []));
  }

  redraw(everything = true, ...sensors) {
    for (const { plot, trace } of this.rows) if (everything || sensors.includes(trace.sensor)) plot.redraw();
    if (everything) this.axis?.setData(this.axis.data);
    this.closeUp?.redraw();
    this.label();
  }

  update(event) {
    const isNew = event?.event !== this.event?.event;
    this.event = event;
    isNew ? this.build() : this.redraw();
  }

  /** Go to a sensor's pick of a phase, or else to where that is due. */
  choose(sensor, phase = this.phase) {
    if (!sensor) return this.label();
    const target = [...this.picksOf(sensor), ...this.dueAt(sensor)].find((one) => one.phase === phase);
    const isInSight = this.cursor > this.view[0] && this.cursor < this.view[1];
    this.phase = phase;
    this.point(sensor, target?.time ?? (isInSight ? this.cursor : (this.view[0] + this.view[1]) / 2), false);
    this.rows.find((row) => row.trace.sensor === sensor).row.scrollIntoView({ block: "nearest" });
  }

  step(rows) {
    this.choose(this.sensors[this.sensors.indexOf(this.sensor) + rows]);
  }

  /** Put the cursor on a sample. The close-up follows it, unless it `stays` and the cursor is well inside. */
  point(sensor, time, stays) {
    const [before, { start, rate }] = [this.sensor, this.traces.find((trace) => trace.sensor === sensor)];
    Object.assign(this, { sensor, cursor: start + Math.round((time - start) * rate) / rate });
    const span = this.closeSpan ?? CLOSE_S / this.scale;
    if (!stays || Math.abs(this.cursor - (this.close[0] + this.close[1]) / 2) > 0.49 * span) {
      this.close = [this.cursor - span / 2, this.cursor + span / 2];
    }
    if (before !== sensor || !this.closeUp) this.buildCloseUp();
    if (this.cursor < this.view[0] || this.cursor > this.view[1]) this.slide(this.cursor - (this.view[1] - this.view[0]) / 2);
    this.redraw(false, before, sensor);
  }

  nudge(samples) {
    if (this.sensor) this.point(this.sensor, this.cursor + samples / (100 * this.scale), true);
  }

  /** Go to the next of the sensor's picks, due times and other picks. */
  jump(direction) {
    const times = [...this.picksOf(this.sensor), ...this.dueAt(this.sensor), ...this.marksOf(this.sensor)].map((one) => one.time);
    const ahead = times.filter((time) => direction * (time - this.cursor) > 0.01 / this.scale);
    if (ahead.length) this.point(this.sensor, direction > 0 ? Math.min(...ahead) : Math.max(...ahead), false);
  }

  slide(first, isCloseUp = false) {
    const [start, end] = isCloseUp ? this.close : this.view;
    this.look([first, first + end - start], isCloseUp);
  }

  pan(share) {
    const shift = share * (this.view[1] - this.view[0]);
    this.slide(this.view[0] + shift);
    if (this.sensor && (this.cursor < this.view[0] || this.cursor > this.view[1])) this.point(this.sensor, this.cursor + shift, false);
  }

  zoom(factor, isCloseUp = false, around = this.cursor) {
    const [start, end] = isCloseUp ? this.close : this.view;
    const span = Math.min(Math.max((end - start) * factor, 0.3 / this.scale), isCloseUp ? SPARE_S / this.scale : this.longest);
    const first = around - ((around - start) * span) / (end - start);
    if (isCloseUp) this.closeSpan = span;
    this.look([first, first + span], isCloseUp);
  }

  look(span, isCloseUp = false) {
    this[isCloseUp ? "close" : "view"] = span;
    this.redraw(!isCloseUp);
    clearTimeout(this.timer);
    const { start, seconds } = this.loaded;
    if (!isCloseUp && (span[0] < start - 0.01 || span[1] > start + seconds + 0.01)) this.timer = setTimeout(() => this.fetchAgain(), 120);
  }

  onWheel(wheel, time, isCloseUp) {
    if (!isCloseUp && !wheel.ctrlKey) return; // the stations scroll
    wheel.preventDefault();
    this.zoom(1.002 ** wheel.deltaY, isCloseUp, time);
  }

  amplify(factor) {
    this.gain = Math.min(Math.max(this.gain * factor, 0.25), 4096);
    byId("gain").textContent = `gain ×${this.gain}`;
    this.redraw();
  }

  reset() {
    this.closeSpan = null;
    this.amplify(1 / this.gain);
    this.look(this.whole ?? this.view);
    this.choose(this.sensor);
  }

  /** Return the chosen sensor's pick that is nearest to the cursor. */
  nearestPick() {
    return this.picksOf(this.sensor).sort((one, other) => Math.abs(one.time - this.cursor) - Math.abs(other.time - this.cursor))[0];
  }
}
