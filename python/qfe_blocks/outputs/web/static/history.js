// SPDX-License-Identifier: GPL-3.0-or-later
// The history, which follows the present until it is zoomed. Each zoom asks for finer points.

import { asker, byId, duration, fourFigures, localTime, write } from "./common.js";
import { eventMarks, listEvents } from "./events.js";
import { FREQUENCY, Plot, ROCOF } from "./plot.js";
import { showQuality } from "./quality.js";

const LEAST_SPAN_S = 10, MOST_SPAN_S = 1e9;
const shared = { group: "history", onZoom: zoom };
const frequencyPlot = new Plot("history-frequency", { ...shared, ...FREQUENCY, timeAxis: false });
const rocofPlot = new Plot("history-rocof", { ...shared, ...ROCOF });
const voltagePlot = new Plot("history-voltage", { ...shared, format: fourFigures, timeAxis: false });
const ask = asker();

let following = 0; // seconds up to the present, 0 for everything, or null when zoomed
let span = null, monitor = null, dueMs = 0;

export function followHistory(now) {
  const hasNews = now.event_changes !== monitor?.event_changes;
  if (hasNews && dueMs < Infinity) dueMs = Math.min(dueMs, performance.now() + 2000);
  monitor = now;
  if (performance.now() >= dueMs) load();
}

function zoom(start, stop) {
  const half = Math.min(Math.max(stop - start, LEAST_SPAN_S), MOST_SPAN_S) / 2;
  const middle = Math.min(Math.max((start + stop) / 2, 0), 8e9);
  [following, span] = [null, [middle - half, middle + half]];
  listEvents(span);
  load();
}

function follow(seconds) {
  following = seconds;
  listEvents(null);
  load();
}

async function load() {
  if (!monitor) return;
  dueMs = Infinity;
  for (const button of byId("spans").children) button.setAttribute("aria-pressed", Number(button.dataset.span) === following);
  const query = following === null ? { start: span[0], stop: span[1] } : { last: following };
  const answer = await ask("history", { ...query, points: byId("history-frequency").clientWidth });
  if (!answer) return;
  dueMs = performance.now() + 3000;
  if (answer.error) return write("history-note", answer.error);
  span = answer.span;
  // There is nothing new to see until another point is complete.
  const isPast = span[1] < monitor.utc_s - 10 && following === null;
  dueMs = isPast ? Infinity : performance.now() + 1000 * Math.min(Math.max(answer.step_s, 3), 60);
  draw(answer);
  if (monitor.stored) showQuality(query);
}

function draw({ times, mean_hz, min_hz, max_hz, peak_rocof_hz_per_s: rocof, mean_rms, min_rms, max_rms, step_s, flagged_s, events }) {
  const { labels, stored } = monitor, marks = eventMarks(events);
  frequencyPlot.show(span, times, [{ label: "Frequency, Hz", colour: "frequency", values: mean_hz, low: min_hz, high: max_hz }], marks);
  rocofPlot.show(span, times, [{ label: "Peak ROCOF, Hz/s", colour: "rocof", values: rocof }], marks);
  byId("history-voltage").hidden = !stored;
  voltagePlot.show(span, times, [{ label: `Voltage, ${labels.unit || "RMS"}`, colour: "phase-0", values: mean_rms, low: min_rms, high: max_rms }], marks);
  const [from, to] = span.map((time) => localTime(time).slice(0, 19));
  const shown = mean_hz.some((value) => value != null) ? `mean, least and most of each ${duration(step_s)}. Drag to zoom.` : "no estimates.";
  const flagged = flagged_s ? ` This includes ${duration(flagged_s)} of test, simulated or questionable values.` : "";
  write("history-note", `${from} to ${to}: ${shown}${flagged}${stored ? "" : " Without a store, only the latest readings are kept."}`);
}

function move(startShare, stopShare) {
  if (span) zoom(span[0] + startShare * (span[1] - span[0]), span[0] + stopShare * (span[1] - span[0]));
}

for (const button of byId("spans").children) button.onclick = () => follow(Number(button.dataset.span));
byId("earlier").onclick = () => move(-0.5, 0.5);
byId("later").onclick = () => move(0.5, 1.5);
byId("zoom-in").onclick = () => move(0.25, 0.75);
byId("zoom-out").onclick = () => move(-0.5, 1.5);
