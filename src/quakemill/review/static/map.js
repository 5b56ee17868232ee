// The map of the listed events and the stations, with a kilometre as long across as it is up.

import { kindOf } from "./list.js";
import { byId, colour, drag, element } from "./page.js";
import uPlot from "./uplot.js";

const wrapped = (longitude, near) => near + ((longitude - near + 540) % 360) - 180;

export class EventMap {
  events = [];
  stations = [];
  origin = null; // of the open event
  centre = { x: 0, y: 0, degrees: 1 }; // `degrees` of latitude fill the height

  constructor(open, onMoved) {
    this.onMoved = onMoved;
    const degrees = (value) => `${+value.toFixed(4)}°`;
    const axis = { stroke: () => colour("muted"), grid: { stroke: () => colour("line"), width: 1 }, ticks: { show: false }, font: "10px system-ui", gap: 2 };
    const options = {
      width: 300,
      height: 200,
      padding: [0, 0, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      series: [{}, { paths: () => null, points: { show: false } }],
      scales: { x: { time: false, range: () => this.range("x") }, y: { range: () => this.range("y") } },
      axes: [
        { ...axis, size: 16, space: 60, values: (_, ticks) => ticks.map((tick) => degrees(wrapped(tick, 0))) },
        { ...axis, size: 46, values: (_, ticks) => ticks.map(degrees) },
      ],
      hooks: { draw: [(plot) => this.paint(plot)] },
    };
    this.plot = new uPlot(options, [[0, 1], [0, 1]], byId("map"));
    new ResizeObserver(() => {
      this.plot.setSize({ width: byId("map").clientWidth, height: byId("map").clientHeight });
      this.redraw();
    }).observe(byId("map"));
    const { over } = this.plot;
    this.ring = over.appendChild(element("div", "ring"));
    over.ondblclick = () => this.fit();
    over.onwheel = (wheel) => {
      wheel.preventDefault();
      const [factor, { x, y, degrees }] = [1.0015 ** wheel.deltaY, this.centre];
      const [atX, atY] = [this.plot.posToVal(wheel.offsetX, "x"), this.plot.posToVal(wheel.offsetY, "y")];
      if (degrees * factor > 1e-4 && degrees * factor < 360) {
        this.moveTo({ x: atX + (x - atX) * factor, y: atY + (y - atY) * factor, degrees: degrees * factor });
      }
    };
    over.onpointerdown = (down) => {
      const [from, perPixel] = [this.centre, this.centre.degrees / over.clientHeight];
      const moved = ({ clientX, clientY }) =>
        this.moveTo({ ...from, x: from.x - ((clientX - down.clientX) * perPixel) / this.cosine(), y: from.y + (clientY - down.clientY) * perPixel });
      const nearest = this.nearest(down.offsetX, down.offsetY);
      drag(down, moved, (hasMoved) => hasMoved || (nearest && open(nearest.event)));
    };
  }

  cosine() {
    return Math.max(Math.cos((this.centre.y * Math.PI) / 180), 0.02);
  }

  range(scale) {
    const { clientWidth, clientHeight } = byId("map");
    const half = (this.centre.degrees / 2) * (scale === "x" ? (clientWidth - 46) / (clientHeight - 16) / this.cosine() : 1);
    return [this.centre[scale] - half, this.centre[scale] + half];
  }

  /** Frame the stations and nearly all events. A few far ones would make the rest a dot. */
  fit() {
    const near = this.stations[0]?.longitude ?? 0;
    const bounds = (value) => {
      const sorted = Float64Array.from(this.events, value).sort();
      const ends = sorted.length ? [0.03, 0.97].map((share) => sorted[Math.floor(share * sorted.length)]) : [];
      const values = [...this.stations.map(value), ...ends];
      return [Math.min(...values), Math.max(...values)];
    };
    const [[west, east], [south, north]] = [bounds((at) => wrapped(at.longitude, near)), bounds((at) => at.latitude)];
    this.centre = { x: (west + east) / 2, y: (south + north) / 2, degrees: 1 };
    const [left, right] = this.range("x");
    this.moveTo({ ...this.centre, degrees: 1.25 * Math.max(north - south, (east - west) / (right - left), 0.002) });
  }

  moveTo(centre) {
    this.centre = centre;
    this.redraw();
    this.onMoved();
  }

  inSight() {
    const [[west, east], [south, north], { x }] = [this.range("x"), this.range("y"), this.centre];
    return ({ latitude, longitude }) => latitude != null && latitude > south && latitude < north && wrapped(longitude, x) > west && wrapped(longitude, x) < east;
  }

  show(events) {
    this.events = events.filter((event) => event.latitude != null);
    this.redraw();
  }

  /** The ring is no part of the canvas, which is slow to fill with a year of events. */
  mark(origin) {
    this.origin = origin;
    this.ring.hidden = origin?.latitude == null;
    if (!this.ring.hidden) this.ring.style.translate = this.position(origin, false).map((pixels) => `${pixels}px`).join(" ");
  }

  redraw() {
    this.plot.setData(this.plot.data);
  }

  position(place, onCanvas) {
    return [this.plot.valToPos(wrapped(place.longitude, this.centre.x), "x", onCanvas), this.plot.valToPos(place.latitude, "y", onCanvas)];
  }

  nearest(x, y) {
    let [best, least] = [null, 12];
    for (const event of this.events) {
      const [atX, atY] = this.position(event, false);
      if (Math.hypot(atX - x, atY - y) < least) [best, least] = [event, Math.hypot(atX - x, atY - y)];
    }
    return best;
  }

  paint({ ctx, bbox }) {
    if (!this.plot) return;
    const unit = uPlot.pxRatio;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.globalAlpha = 0.65;
    const covered = new Set(); // most of a year's dots would fall on an equal one
    for (const kind of ["rejected", "candidate", "muted", "edited", "accepted"]) {
      ctx.fillStyle = colour(kind === "candidate" ? "doubt" : kind);
      covered.clear();
      for (const event of this.events) {
        if (kindOf(event) !== kind) continue;
        const [[x, y], radius] = [this.position(event, true), unit * Math.max(2, 0.9 * (event.size ?? 0))];
        const spot = (x >> 1) + 4096 * (y >> 1) + (radius | 0) / 64;
        if (covered.has(spot)) continue;
        covered.add(spot);
        ctx.beginPath();
        ctx.arc(x, y, radius, 0, 2 * Math.PI);
        ctx.fill();
      }
    }
    Object.assign(ctx, { globalAlpha: 1, font: `${10 * unit}px system-ui`, textAlign: "center", textBaseline: "top" });
    const inSight = this.stations.filter(this.inSight());
    for (const station of inSight) {
      const [x, y] = this.position(station, true);
      ctx.fillStyle = colour(station.isFaulty ? "rejected" : "text");
      ctx.fill(new Path2D(`M${x} ${y - 5 * unit}l${4.5 * unit} ${8 * unit}h${-9 * unit}z`));
      if (inSight.length <= 16) ctx.fillText(station.code, x, y + 4 * unit);
    }
    ctx.restore();
    this.mark(this.origin);
  }
}
