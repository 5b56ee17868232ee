// The keys. One table binds them, and fills both the line of hints and the help.

import { byId, element } from "./page.js";

// Each row has the commands by their keys, the help's words, and those of the hint if it has one.
const KEYS = {
  Events: [
    [{ j: "next", k: "previous" }, "next and previous event", "event"],
    [{ " ": "skip" }, "next undecided event"],
    [{ "/": "search" }, "search the list"],
    [{ o: "order" }, "change the list's order"],
    [{ w: "show" }, "change what is listed"],
    [{ n: "browse" }, "go to any time, to add an event"],
    [{ i: "health" }, "station health"],
    [{ "?": "help" }, "these keys"],
  ],
  Deciding: [
    [{ a: "accept" }, "accept, and go on"],
    [{ x: "noise" }, "reject as noise, and go on"],
    [{ v: "duplicate" }, "reject as a duplicate"],
    [{ b: "distant" }, "reject as distant"],
    [{ t: "type" }, "set the type", "type"],
    [{ c: "comment" }, "leave a comment"],
    [{ z: "undo", y: "redo" }, "undo and redo", "undo, redo"],
  ],
  Picking: [
    [{ ArrowUp: "up", ArrowDown: "down" }, "choose a station", "station"],
    [{ 1: "toP", 2: "toS" }, "cursor to P or S", "to P, S"],
    [{ ArrowLeft: "left", ArrowRight: "right" }, "a sample; ten with Shift", "cursor"],
    [{ ",": "earlierMark", ".": "laterMark" }, "cursor to the next mark"],
    [{ p: "pickP", s: "pickS" }, "put P or S at the cursor", "pick"],
    [{ Backspace: "remove", Delete: "remove" }, "remove the nearest pick", "remove"],
    [{ u: "motionUp", d: "motionDown", g: "motionUnclear" }, "first motion: up, down, unclear", "first motion"],
  ],
  Looking: [
    [{ "-": "zoomOut", "+": "zoomIn" }, "zoom the traces", "zoom"],
    [{ q: "closeOut", e: "closeIn" }, "zoom the close-up"],
    [{ h: "earlier", l: "later" }, "move along in time", "move"],
    [{ "[": "gainDown", "]": "gainUp" }, "gain", "gain"],
    [{ f: "filter" }, "next filter", "filter"],
    [{ m: "more" }, "more stations"],
    [{ r: "reset" }, "reset zoom and gain"],
  ],
};
const SHOWN_AS = { ArrowUp: "↑", ArrowDown: "↓", ArrowLeft: "←", ArrowRight: "→", " ": "Space", Backspace: "⌫", Delete: "Del" };
const REPEATING = /^(up|down|left|right|zoom|close|gain|earlier|later|next|previous)/;
const rows = Object.values(KEYS).flat();
const commandOf = Object.assign({ "=": "zoomIn" }, ...rows.map(([keys]) => keys));
const caps = (keys) => element("span", "", ...Object.keys(keys).map((key) => element("kbd", "", SHOWN_AS[key] ?? key.toUpperCase())));

export function bindKeys(run) {
  byId("hints").append(...rows.filter((row) => row[2]).map(([keys, , hint]) => element("span", "", caps(keys), ` ${hint}`)));
  for (const [heading, own] of Object.entries(KEYS)) {
    byId("keys").append(element("div", "", element("h3", "", heading), ...own.map(([keys, words]) => element("p", "", caps(keys), words))));
  }
  addEventListener("keydown", (press) => {
    const { target } = press;
    if (document.querySelector("dialog[open]")) return;
    if (target.matches("input:not([type=checkbox]), select")) {
      if (press.key === "Escape" || (press.key === "Enter" && !target.closest("#comment"))) {
        press.preventDefault();
        target.dispatchEvent(new CustomEvent("leave", { detail: press.key }));
        target.blur();
      }
      return;
    }
    const key = press.key.length === 1 ? press.key.toLowerCase() : press.key;
    // AltGr, which some keyboards need for a bracket, counts as Ctrl and Alt together.
    const isShortcut = press.metaKey || (press.ctrlKey && !press.altKey) || (press.altKey && /^([a-z]|Arrow.*)$/.test(key));
    const command = isShortcut && key !== "z" ? null : commandOf[key];
    if (!command || (key === " " && target.matches("button, input"))) return;
    press.preventDefault();
    // A key that is held down must not decide on one event after another.
    if (!press.repeat || REPEATING.test(command)) run(command === "undo" && press.shiftKey ? "redo" : command, press.shiftKey);
  });
  for (const button of document.querySelectorAll("[data-command]")) {
    button.onclick = () => {
      button.blur();
      run(button.dataset.command, false);
    };
  }
  // A choice with the mouse gives the keys back at once.
  for (const select of document.querySelectorAll("select")) {
    select.addEventListener("pointerdown", () => select.addEventListener("change", () => setTimeout(() => select.blur()), { once: true }));
  }
}
