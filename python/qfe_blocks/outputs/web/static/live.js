// SPDX-License-Identifier: GPL-3.0-or-later
// The present: the status, the numbers, the last minute and the input's health.

import { bounded, byId, capital, duration, element, fixed, fourFigures, localTime, signed, voltageName, write } from "./common.js";
import { FREQUENCY, Plot, ROCOF } from "./plot.js";

const SPAN_S = 60;
const SCALE_MHZ = 200;
const METER_DB = 60;
const TIME_SOURCES = { pps: "PPS", rx_time: "time tags", sampled_values: "sampled values", system: "system clock" };
const STATES = {
  tracking: ["Live"],
  holding: ["Holding"],
  paused: ["Paused"],
  waiting: ["Waiting", "No data yet: waiting for the first reading."],
  acquiring: ["Acquiring", "No estimate yet: locking on to the wave."],
  no_signal: ["No signal", "No estimate: there is no mains wave at the input."],
  stale: ["Stale", "Stale: the monitor runs, but gets no data from its input."],
  offline: ["Offline", "Stale: the monitor does not answer. Trying again."],
};

const FLAGS = {
  questionable: ["Questionable", "The merging unit marks its values as questionable."],
  test: ["Test", "These are test values from the merging unit, and may not be the grid's."],
  simulated: ["Simulated", "These are simulated values, and not the grid's."],
};

const frequencyPlot = new Plot("live-frequency", { ...FREQUENCY, format: (hz, n) => bounded(hz, points[n]?.[3], 4).join(" "), group: "live", timeAxis: false });
const rocofPlot = new Plot("live-rocof", { ...ROCOF, format: (rocof, n) => bounded(rocof, points[n]?.[4], 3).join(" "), group: "live" });
let points = [];

export const newestPoint = () => points.at(-1)?.[0] ?? 0;

export function showLive(now, marks) {
  const [name, banner = ""] = FLAGS[now.reading.input_quality] ?? STATES[now.state] ?? [now.state];
  const isOld = ["stale", "offline"].includes(now.state) && now.utc_s != null;
  document.body.dataset.state = now.reading.input_quality in FLAGS ? "holding" : now.state;
  write("state", name);
  write("banner", banner + (isOld ? ` The last reading was at ${localTime(now.utc_s).slice(0, 19)}.` : ""));
  byId("banner").hidden = !banner;
  write("clock", now.utc_s == null ? "" : localTime(now.utc_s).slice(0, 19));
  write("title", now.labels.title);
  showReading(now);
  showHealth(now.health, now.time);
  if (now.utc_s != null) showMinute(now, marks);
}

function writeBounded(id, [value, bound]) {
  write(id, value);
  write(`${id}-bound`, bound);
}

function showReading({ reading, labels, state }) {
  const known = reading.frequency_hz != null;
  const deviation = 1000 * (reading.frequency_hz - labels.nominal_hz);
  const bound = reading.frequency_uncertainty_hz;
  writeBounded("frequency", bounded(reading.frequency_hz, bound, 4));
  writeBounded("rocof", bounded(reading.rocof_hz_per_s, reading.rocof_uncertainty_hz_per_s, 3, signed));
  write("unbalance", fixed(reading.unbalance == null ? null : 100 * reading.unbalance, 2));
  const remark = state === "holding" ? "held through a disturbance" : `${bounded(deviation, bound && 1000 * bound, 1, signed)[0]} mHz from ${labels.nominal_hz} Hz`;
  write("deviation", known ? remark : "no estimate");
  document.title = `${known ? `${bounded(reading.frequency_hz, bound, 3)[0]} Hz` : byId("state").textContent} · Grid monitor`;
  const needle = byId("needle");
  needle.hidden = !known;
  needle.classList.toggle("beyond", Math.abs(deviation) > SCALE_MHZ);
  needle.style.left = `${50 + 50 * Math.min(Math.max(deviation / SCALE_MHZ, -1), 1)}%`;
  const levels = reading.rms ?? [...byId("voltages").children].map(() => null);
  byId("voltages").replaceChildren(...levels.map((rms, index) => {
    const name = element("h2", "", voltageName(labels, index));
    name.style.color = `var(--phase-${index % 3})`;
    return element("div", "", name, element("p", "", fourFigures(rms), element("small", "", labels.unit || "RMS")));
  }));
}

function showMinute(now, marks) {
  const newest = now.points[0]?.[0] ?? Infinity;
  points = points.filter(([time]) => time > now.utc_s - SPAN_S && time <= now.utc_s && time < newest);
  for (const point of now.points) {
    if (points.length && point[0] - newestPoint() > now.stale_after_s) points.push([point[0] - 0.001, null, null]);
    points.push(point);
  }
  const column = (index) => points.map((point) => point[index]), span = [now.utc_s - SPAN_S, now.utc_s];
  const edge = (side) => points.map(([, hz, , bound]) => (hz == null || bound == null ? null : hz + side * bound));
  const band = { low: edge(-1), high: edge(1), mayOverflow: true };
  frequencyPlot.show(span, column(0), [{ label: "Frequency, Hz", colour: "frequency", values: column(1), ...band }], marks);
  rocofPlot.show(span, column(0), [{ label: "ROCOF, Hz/s", colour: "rocof", values: column(2) }], marks);
}

function timeRows({ time_source: source, time_locked: locked, time_uncertainty_s: doubt } = {}) {
  if (!source) return [];
  const within = doubt == null ? "" : doubt < 1e-3 ? `, ± ${fixed(1e6 * doubt, 1)} µs` : `, ± ${fixed(1e3 * doubt, 1)} ms`;
  return [["Time source", TIME_SOURCES[source] ?? source], ["Time lock", (locked ? "locked" : "not locked") + within]];
}

function showHealth({ channels = [], peak = [], warnings, ...timing }, time) {
  byId("levels").replaceChildren(...channels.map((channel, index) => {
    const decibels = 20 * Math.log10(peak[index]), bar = element("i", "");
    bar.style.width = `${100 * Math.min(Math.max(1 + decibels / METER_DB, 0.01), 1)}%`;
    const faulty = Object.keys(warnings ?? {}).some((key) => key.endsWith(`_${channel}`));
    const level = element("small", "", peak[index] ? `peak ${fixed(decibels, 1)} dBFS` : "silent");
    return element("div", `level${faulty ? " faulty" : ""}`, element("p", "", `Channel ${channel}`, level), element("div", "", bar));
  }));
  const clock = timing.clock_ppm == null ? "not measured" : `${signed(timing.clock_ppm, 1)} ± ${fixed(timing.clock_uncertainty_ppm, 1)} ppm`;
  const rows = warnings ? [["Clock error", clock], ["Lost samples", timing.lost_s ? duration(timing.lost_s) : "none"]] : [];
  rows.push(...timeRows(time));
  byId("timing").replaceChildren(...rows.map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value))));
  const items = Object.values(warnings ?? {}).map((text) => element("li", "", capital(text)));
  const otherwise = warnings ? element("li", "good", "The input is healthy.") : element("li", "note", "No word on the input's health.");
  byId("warnings").replaceChildren(...(items.length ? items : [otherwise]));
}
