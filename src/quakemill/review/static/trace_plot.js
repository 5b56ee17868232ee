// One sensor's three components, with its picks, the times at which waves are due, and the cursor.

import { colour, drag, element } from "./page.js";
import uPlot from "./uplot.js";

const COMPONENTS = ["Z", "N", "E"];
export const ARROWS = { positive: "↑", negative: "↓", undecidable: "?" };
const GRIP_PX = 5;

/** Give a trace from the server its `data`: the times, and the three components. */
export function decode(trace) {
  const text = atob(trace.samples);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const [samples, length] = [new Float32Array(bytes.buffer), bytes.length / 12];
  const times = new Float64Array(length).map((_, at) => trace.start + at / trace.rate);
  const components = COMPONENTS.map((_, at) => samples.subarray(at * length, (at + 1) * length));
  const withGaps = (values) => (values.includes(NaN) ? Array.from(values, (value) => (Number.isNaN(value) ? null : value)) : values);
  return { ...trace, samples: null, data: [times, ...components.map(withGaps)] };
}

export function timeAxis(labels) {
  return { stroke: () => colour("muted"), grid: { show: false }, ticks: { stroke: () => colour("line"), size: 4, width: 1 }, font: "11px system-ui", size: 20, gap: 1, space: 80, ...labels };
}

export class TracePlot {
  /** `host` says what to draw, and hears of the pointer. `span` gives the first and the last time in sight. */
  constructor(parent, trace, size, host, span, axis = null) {
    Object.assign(this, { trace, host, span, isLarge: Boolean(axis), marks: element("canvas", "marks") });
    const lane = (at) => ({ range: () => [-(5 - 2 * at), 2 * at + 1].map((lanes) => (lanes * this.peak(at + 1)) / host.gain) });
    const line = (name, at) => ({ scale: name, stroke: () => colour(at ? "horizontal" : "vertical"), width: axis ? 1.1 : 0.8, pxAlign: 0, points: { show: false } });
    const options = {
      ...size,
      padding: [0, 0, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false, range: span }, ...Object.fromEntries(COMPONENTS.map((name, at) => [name, lane(at)])) },
      series: [{}, ...COMPONENTS.map(line)],
      axes: [axis ?? { show: false }, { show: false, scale: "Z" }],
      hooks: { draw: [() => this.paintMarks()] },
    };
    this.drawnFor = this.appearance();
    this.plot = new uPlot(options, trace.data, parent);
    this.plot.over.append(this.marks);
    this.plot.over.onpointerdown = (down) => this.grab(down);
    this.plot.over.onpointermove = (move) => (this.plot.over.style.cursor = this.pickAt(move) ? "ew-resize" : "");
    this.plot.over.onwheel = (wheel) => host.onWheel(wheel, this.timeAt(wheel), this.isLarge);
  }

  /** Each component is scaled to its own largest swing in sight. */
  peak(series) {
    const [first, last] = this.span().map((time) => Math.max(Math.round((time - this.trace.start) * this.trace.rate), 0));
    return this.trace.data[series].slice(first, last).reduce((most, value) => Math.max(most, Math.abs(value)), 1e-30);
  }

  /** Return all that the waves' picture depends on. */
  appearance() {
    return [...this.span(), this.host.gain, colour("vertical")].join();
  }

  /** The waves are slow to draw, and neither a decision nor the cursor changes them. So those have their own canvas. */
  redraw() {
    const before = this.drawnFor;
    this.drawnFor = this.appearance();
    before === this.drawnFor ? this.paintMarks() : this.plot.setData(this.trace.data);
  }

  timeAt(pointer) {
    return this.plot.posToVal(pointer.clientX - this.plot.over.getBoundingClientRect().left, "x");
  }

  pickAt(pointer) {
    const x = this.plot.valToPos(this.timeAt(pointer), "x");
    return this.host.picksOf(this.trace.sensor).find((pick) => Math.abs(this.plot.valToPos(pick.time, "x") - x) <= GRIP_PX);
  }

  grab(down) {
    if (down.button) return;
    const [pick, time, [first, last]] = [this.pickAt(down), this.timeAt(down), this.span()];
    const perPixel = (last - first) / this.plot.over.clientWidth;
    const shift = (pointer) => (pointer.clientX - down.clientX) * perPixel;
    const { host, trace, isLarge } = this;
    if (pick) {
      const put = (pointer) => host.point(trace.sensor, pick.time + shift(pointer), isLarge);
      drag(down, put, (hasMoved) => (hasMoved ? host.onPickMoved(pick.phase) : put(down)));
    } else {
      drag(down, (pointer) => host.slide(first - shift(pointer), isLarge), (hasMoved) => hasMoved || host.point(trace.sensor, time, isLarge));
    }
  }

  paintMarks() {
    const { plot, host, trace, marks } = this;
    const [{ bbox }, unit, ctx] = [plot, uPlot.pxRatio, marks.getContext("2d")];
    Object.assign(marks, { width: bbox.width, height: bbox.height }); // which also clears it
    const upright = (time, name, width, dashes = []) => {
      const x = plot.valToPos(time, "x", true);
      Object.assign(ctx, { strokeStyle: colour(name), fillStyle: colour(name), lineWidth: width * unit });
      ctx.setLineDash(dashes.map((length) => length * unit));
      ctx.stroke(new Path2D(`M${x} ${bbox.top}v${bbox.height}`));
      return x;
    };
    Object.assign(ctx, { font: `600 ${(this.isLarge ? 12 : 10) * unit}px system-ui`, textAlign: "left", textBaseline: "top" });
    ctx.fillStyle = colour("muted");
    if (this.isLarge) COMPONENTS.forEach((name, at) => ctx.fillText(name, 12 * unit, bbox.top + ((at + 0.08) * bbox.height) / 3));
    for (const mark of host.marksOf(trace.sensor)) {
      ctx.fillStyle = colour(mark.phase === "S" ? "s" : "p");
      ctx.globalAlpha = 0.55;
      ctx.fill(new Path2D(`M${plot.valToPos(mark.time, "x", true) - 3.5 * unit} ${bbox.top}h${7 * unit}l${-3.5 * unit} ${6 * unit}z`));
    }
    ctx.globalAlpha = 0.8;
    for (const due of host.dueAt(trace.sensor)) upright(due.time, due.phase.toLowerCase(), 1.2, [2, 3]);
    if (host.sensor === trace.sensor) {
      ctx.globalAlpha = 1;
      const x = upright(host.cursor, "accepted", 1);
      ctx.fill(new Path2D(`M${x - 4 * unit} ${bbox.top + bbox.height}h${8 * unit}l${-4 * unit} ${-6 * unit}z`));
    }
    ctx.textAlign = "right";
    for (const pick of host.picksOf(trace.sensor)) {
      ctx.globalAlpha = pick.used === 0 ? 0.45 : 1;
      const x = upright(pick.time, pick.phase.toLowerCase(), pick.mode === "manual" ? 2.5 : 1.5);
      ctx.fillText(pick.phase + (ARROWS[pick.polarity] ?? ""), x - 3 * unit, bbox.top + unit);
    }
  }
}
