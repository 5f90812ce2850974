// SPDX-License-Identifier: GPL-3.0-or-later
// The list of events, and the chosen one's waveform.

import { asker, byId, capital, duration, element, fixed, fourFigures, kindColour, kindName, localTime, signed, write } from "./common.js";
import { FREQUENCY, Plot } from "./plot.js";

const DIGITS = { "%": 1, deg: 1, Hz: 3, "Hz/s": 2, ppm: 0 };
const CLOSE_UP_S = 0.55, MARGIN_S = 0.1;
const shared = { clock: false, group: "event", onZoom: (start, stop) => zoom({ start, stop }) };
const wavePlot = new Plot("event-wave", { ...shared, format: fourFigures, timeAxis: false });
const frequencyPlot = new Plot("event-frequency", { ...shared, ...FREQUENCY });
const askList = asker(), askEvent = asker();

let events = [], latest = [], span = null;
let chosen = null, chosenByUser = false;

export function eventMarks(list = latest) {
  return list.map(({ start_utc_s: start, duration_s, active, kind }) => (
    { start, stop: active ? Infinity : start + duration_s, colour: kindColour(kind) }));
}

// Those in a span, or with null the latest. Tells whether it worked.
export async function listEvents(newSpan = span) {
  span = newSpan;
  const answer = await askList("events", span ? { start: span[0], stop: span[1] } : {});
  if (!answer) return true;
  if (answer.error) return Boolean(write("events-note", answer.error));
  events = answer.events;
  if (!span) latest = events;
  const count = answer.more ? `the latest ${events.length}` : events.length || "none";
  write("events-note", `${count} ${span ? "in the zoomed history" : answer.more ? "" : "so far"}`);
  const focused = document.activeElement.dataset.id;
  byId("event-list").replaceChildren(...events.map(row));
  [...byId("event-list").children].find((each) => each.dataset.id === focused)?.focus();
  const wanted = chosenByUser ? events.find((event) => event.id === chosen.id) : events.find((event) => event.capture) ?? events[0];
  if (wanted && JSON.stringify(wanted) !== JSON.stringify(chosen)) choose(wanted);
  return true;
}

// While an event lasts, its value is only that of its start.
function extreme({ value, unit, active }) {
  return value == null || active ? "" : `${fixed(value, DIGITS[unit] ?? 2)}${unit === "deg" ? "°" : ` ${unit}`}`;
}

function row(event) {
  const lasted = event.active ? "going on" : event.duration_s ? duration(event.duration_s) : "";
  const button = element("button", `event${event.active ? " active" : ""}`,
    element("b", "", kindName(event.kind)), element("span", "", extreme(event)),
    element("small", "", localTime(event.start_utc_s).slice(0, 19)), element("small", "", lasted));
  button.style.setProperty("--kind", kindColour(event.kind));
  button.dataset.id = event.id;
  button.setAttribute("aria-pressed", event.id === chosen?.id);
  button.onclick = () => {
    chosenByUser = true;
    choose(event).then(() => byId("event").scrollIntoView({ block: "nearest" }));
  };
  return button;
}

function choose(event) {
  chosen = event;
  for (const each of byId("event-list").children) each.setAttribute("aria-pressed", each.dataset.id === event.id);
  const isBrief = !event.active && event.duration_s < CLOSE_UP_S, margin = MARGIN_S + event.duration_s / 4;
  return draw(isBrief ? { start: -margin, stop: event.duration_s + margin } : {});
}

function figures(event) {
  if (event.onset_s == null) return [];
  const after = (seconds) => `after ${fixed(seconds, 1)} s`, rocof = event.initial_rocof_hz_per_s;
  return [
    ["Onset", localTime(event.start_utc_s + event.onset_s - event.time_s).slice(11, 22)],
    ["Before", `${fixed(event.before_hz, 3)} Hz`],
    ["Initial ROCOF", rocof == null ? "—" : `${signed(rocof, 2)} Hz/s`],
    ["Extreme", `${fixed(event.extreme_hz, 3)} Hz ${after(event.extreme_time_s - event.onset_s)}`],
    [`Back within ${fixed(1000 * event.recovery_band_hz, 0)} mHz`, event.recovery_s == null ? "not seen" : after(event.recovery_s)],
  ].map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value)));
}

// Times count from the event's start.
async function draw(query) {
  const event = chosen, answer = await askEvent("event", { id: event.id, ...query });
  if (!answer) return;
  const { wave, reports, error } = answer, hasReports = Boolean(reports?.times.length);
  write("event-title", `${kindName(event.kind)} at ${localTime(event.start_utc_s)}`);
  byId("event-figures").replaceChildren(...figures(event));
  byId("event-wave").hidden = byId("event-tools").hidden = !wave;
  byId("event-frequency").hidden = !wave && !hasReports;
  write("event-note", `${event.detail && `${capital(event.detail)}. `}${error ?? (answer.absence || (wave.lows ? "Each cycle's peaks; drag to see the wave." : "Drag to zoom."))}`);
  const marks = eventMarks([{ ...event, start_utc_s: 0 }]);
  if (wave) {
    byId("cfg").href = event.capture;
    byId("dat").href = event.capture.replace(/cfg$/, "dat");
    wavePlot.show(answer.span, wave.times, wave.channels.map((values, index) => (
      { label: [wave.names[index], wave.unit].filter(Boolean).join(", "), colour: `phase-${index % 3}`,
        values, high: values, low: wave.lows?.[index] })), marks);
  }
  if (wave || hasReports) {
    frequencyPlot.show(answer.span, reports.times, [{ label: "Frequency, Hz", colour: "frequency", values: reports.frequency_hz }], marks);
  }
}

function zoom(query) {
  chosenByUser = true;
  draw(query);
}

byId("whole").onclick = () => zoom({});
