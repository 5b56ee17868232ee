// The text around the traces: the event's facts and history, and the stations' health.

import { byId, clock, distanceKm, element, fixed } from "./page.js";

function facts({ origin, automatic }, scale) {
  const more = scale > 1 ? 1 : 0;
  if (origin.latitude == null) return { Location: "needs 4 picks, at 3 sites" };
  const shift = distanceKm(automatic, origin);
  return {
    M: fixed(origin.magnitude, 2),
    ML: fixed(origin.ml, 2),
    Epicentre: `${fixed(origin.latitude, 3 + more)}°, ${fixed(origin.longitude, 3 + more)}° ± ${fixed(origin.horizontal_error_km, 1 + more)} km`,
    Depth: `${fixed(origin.depth_km, 1 + more)} ± ${fixed(origin.depth_error_km, 1 + more)} km`,
    RMS: `${fixed(origin.rms_s, 2 + more)} s`,
    Gap: `${fixed(origin.gap_deg, 0)}°`,
    Picks: `${origin.picks} at ${origin.sites} sites`,
    ...(shift > 0.001 ? { Moved: `${fixed(shift, 2)} km` } : origin.log_odds == null ? {} : { "Log odds": fixed(origin.log_odds, 1) }),
  };
}

function historyLine({ who, when, action }, comments) {
  const text = comments.find((comment) => comment.when === when)?.text;
  const line = element("li", "", element("span", "muted", `${when.slice(5, 16).replace("T", " ")} `), element("b", "", who), ` ${action}`);
  if (text) line.append(element("q", "", text));
  return line;
}

/** Without an event, `title` says what is shown instead. */
export function showEvent(event, scale, title = "") {
  const flags = event?.origin.flags?.split(" ").filter(Boolean) ?? [];
  const isCandidate = flags.some((flag) => flag.startsWith("may_be") || flag === "not_located");
  byId("title").textContent = event ? clock(event.origin.time, 2) : title;
  byId("title").title = byId("title").dataset.event = event?.event ?? "";
  Object.assign(byId("status"), {
    hidden: !event,
    textContent: [event?.status || (isCandidate ? "candidate" : "automatic"), event?.reason].filter(Boolean).join(": "),
    className: event?.status || (isCandidate ? "candidate" : "muted"),
  });
  byId("flags").textContent = flags.join(", ").replaceAll("_", " ");
  const shown = event ? facts(event, scale) : { "A new event": "begins with its first pick" };
  byId("facts").replaceChildren(...Object.entries(shown).map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value))));
  const type = event?.type ?? "";
  if (![...byId("type").options].some((option) => option.value === type)) byId("type").add(Object.assign(new Option(type, type), { disabled: true }));
  byId("type").value = type;
  for (const control of byId("actions").children) control.disabled = !event;
  byId("redo").disabled = !event?.can_redo;
  const comments = event?.comments ?? [];
  const older = comments.filter((comment) => !event.history.some((line) => line.when === comment.when));
  const lines = [...older.map((comment) => ({ ...comment, action: "left a comment" })), ...(event?.history ?? [])];
  byId("history").replaceChildren(...lines.map((line) => historyLine(line, comments)));
  if (!lines.length) byId("history").append(element("li", "muted", "No decisions yet. Each is stored as you make it."));
  byId("history").scrollTop = byId("history").scrollHeight;
}

export function showHealth(stations) {
  const faulty = stations.filter((station) => station.faults.length);
  const text = faulty.length ? `⚠ ${faulty.length} of ${stations.length} stations flagged` : `${stations.length} stations sound`;
  byId("health-button").replaceChildren(stations.length ? `${text} ` : "Station health unknown ", element("kbd", "", "I"));
  byId("health-button").className = faulty.length ? "rejected" : "";
  const row = (tag, cells) => element("tr", "", ...cells.map((cell) => element(tag, "", cell)));
  const rows = [...faulty, ...stations.filter((station) => !station.faults.length)].map((one) =>
    row("td", [one.station, fixed(one.hours, 1), fixed(one.picks, 0), `${one.flagged_days} of ${one.days}`, element("span", one.faults.length ? "rejected" : "muted", one.faults.join("; ") || "none")]),
  );
  const none = element("caption", "muted", "Run `quakemill catalog` again, and it will be measured.");
  byId("stations").replaceChildren(row("th", ["Station", "Hours", "Picks", "Flagged days", "Faults"]), ...(rows.length ? rows : [none]));
}
