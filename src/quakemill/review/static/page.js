// Small helpers for the page. All text goes in as text nodes, so nothing that a person wrote can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter((child) => child || child === 0));
  return made;
}

const styles = getComputedStyle(document.documentElement);
export const colour = (name) => styles.getPropertyValue(`--${name}`);

export const fixed = (value, digits) => (value == null ? "–" : value.toFixed(digits).replace("-", "−"));
export const signed = (value, digits) => (+value.toFixed(digits) < 0 ? "−" : "+") + Math.abs(value).toFixed(digits);

export function clock(seconds, decimals = 0) {
  return new Date(Math.round(decimals ? +seconds.toFixed(decimals) * 1000 : seconds * 1000)).toISOString().slice(0, decimals ? 20 + decimals : 19).replace("T", " ");
}

/** Return the seconds since 1970 of a time in UTC, written with the year first, or NaN. */
export function parseTime(text) {
  const parts = text.trim().match(/^(\d{4}-\d\d-\d\d)(?:[T ]+(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?))? ?(?:Z|UTC)?$/i);
  return parts ? Date.parse(`${parts[1]}T${(parts[2] ?? "0").padStart(2, "0")}${parts[3] ?? ":00"}Z`) / 1000 : NaN;
}

export function distanceKm(one, other) {
  if (one?.latitude == null || other.latitude == null) return null;
  const radians = Math.PI / 180;
  const half = (name) => Math.sin(((one[name] - other[name]) * radians) / 2) ** 2;
  const cosines = Math.cos(one.latitude * radians) * Math.cos(other.latitude * radians);
  return 12742 * Math.asin(Math.sqrt(half("latitude") + cosines * half("longitude")));
}

let toastTimer;
export function toast(text, isFault = false) {
  Object.assign(byId("toast"), { textContent: text, className: isFault ? "fault" : "" });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), isFault ? 9000 : 2500);
}

/** Call `moved` with each move of the pointer until it is let go, and then `ended` with whether it moved at all. */
export function drag(down, moved, ended) {
  let hasMoved = false;
  const done = new AbortController();
  const onMove = (event) => {
    hasMoved ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > 3;
    if (hasMoved) moved(event);
  };
  const onUp = (event) => {
    done.abort();
    ended(hasMoved, event);
  };
  addEventListener("pointermove", onMove, { signal: done.signal });
  addEventListener("pointerup", onUp, { signal: done.signal });
}
