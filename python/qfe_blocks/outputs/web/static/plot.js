// SPDX-License-Identifier: GPL-3.0-or-later
// One look for every plot.

import { byId, fixed, localTime, style } from "./common.js";

const FONT = "11px system-ui, sans-serif";
const LEAST_DRAG_PX = 12;

function clockTicks(_, ticks, _axis, _room, step) {
  return ticks.map((tick) => {
    const text = localTime(tick);
    if (step >= 28 * 86400) return text.slice(0, 7);
    if (step >= 86400 || text.endsWith("00:00:00.000")) return text.slice(5, 10);
    return text.slice(step < 1 ? 14 : 11, step >= 60 ? 16 : step >= 1 ? 19 : 22);
  });
}

const numberTicks = (unit) => (_, ticks, _axis, _room, step) => {
  const digits = (step.toFixed(8).replace(/0+$/, "").split(".")[1] ?? "").length;
  return ticks.map((tick) => fixed(tick, digits) + unit);
};

// uPlot selects with a mouse only.
function selectByTouch(chart, selected) {
  let from = 0;
  const at = (touch) => Math.min(Math.max(touch.clientX - chart.over.getBoundingClientRect().left, 0), chart.over.clientWidth);
  const on = (name, act) => chart.over.addEventListener(name, (event) => event.pointerType === "touch" && act(event));
  on("pointerdown", (event) => { from = at(event); });
  on("pointermove", (event) => chart.setSelect(
    { left: Math.min(from, at(event)), width: Math.abs(at(event) - from), top: 0, height: chart.over.clientHeight }, false));
  on("pointerup", () => selected(chart));
  on("pointercancel", () => chart.setSelect({ width: 0, height: 0 }, false));
}

export class Plot {
  // clock: x is POSIX time, or else seconds. leastSpan: of y, so that noise does not fill the plot.
  // group: plots that share a cursor. onZoom(start, stop): makes it zoomable.
  constructor(id, { clock = true, timeAxis = true, leastSpan = 0, format, group, onZoom }) {
    Object.assign(this, { holder: byId(id), clock, timeAxis, leastSpan, format, group, onZoom });
    new ResizeObserver(() => this.holder.clientWidth && this.chart?.setSize(this.size())).observe(this.holder);
  }

  size() {
    return { width: this.holder.clientWidth, height: Number(style("height", this.holder)) + (this.timeAxis ? 22 : 0) };
  }

  // lines: {label, colour, values}, or with {low, high} for a band, which sets the scale
  // unless it mayOverflow. marks: {start, stop, colour}.
  show(span, times, lines, marks = []) {
    Object.assign(this, { span, marks });
    const shape = JSON.stringify(lines.map((line) => [line.label, Boolean(line.low)]));
    if (shape !== this.shape) this.build(lines);
    this.shape = shape;
    this.chart.setData([times, ...lines.flatMap((line) => (line.low ? [line.values, line.high, line.low] : [line.values]))]);
  }

  build(lines) {
    const size = this.size(); // without the old chart, the page may lose its scroll bar
    this.chart?.destroy();
    const value = (_, number, _series, index) => (number == null ? "" : this.format(number, index));
    const when = (_, time) => (time == null ? "" : this.clock ? localTime(time).slice(5, 19) : `${fixed(time, 4)} s`);
    const series = [{ label: " ", value: when, class: this.timeAxis ? "time" : "unlisted" }], bands = [];
    for (const { label, colour, low, mayOverflow } of lines) {
      const stroke = style(colour);
      // A value between two gaps has no line, so it gets a dot.
      const lone = ({ data }, n) => data[n].flatMap((y, i, all) => (y != null && all[i - 1] == null && all[i + 1] == null ? [i] : []));
      series.push({ label, stroke, value, width: 1.4, pxAlign: 0, points: { show: false, filter: lone, size: 4, fill: stroke } });
      if (!low) continue;
      bands.push({ series: [series.length, series.length + 1], fill: `${stroke}2c` });
      const edge = { label: " ", stroke: `${stroke}90`, width: 0.8, pxAlign: 0, value, class: "unlisted", points: { show: false } };
      if (mayOverflow) Object.assign(edge, { auto: false, stroke: `${stroke}40` });
      series.push({ ...edge }, { ...edge });
    }
    const axis = { stroke: style("dim"), font: FONT, grid: { stroke: style("line"), width: 1 }, ticks: { show: false }, gap: 4 };
    const selected = (chart) => {
      const { left, width } = chart.select;
      chart.setSelect({ width: 0, height: 0 }, false);
      if (width >= LEAST_DRAG_PX) this.onZoom(chart.posToVal(left, "x"), chart.posToVal(left + width, "x"));
    };
    this.chart = new uPlot({
      ...size, series, bands,
      padding: [6, 18, this.timeAxis ? 0 : 6, 0],
      legend: { markers: { width: 0, fill: (chart, n) => (n ? chart.series[n].stroke(chart, n) : null) } },
      cursor: {
        y: false, points: { size: 5 }, sync: { key: this.group, filters: { pub: (type) => !/down|up/.test(type) } },
        drag: { x: Boolean(this.onZoom), setScale: false },
      },
      scales: { x: { time: this.clock, range: () => this.span }, y: { range: (_, low, high) => this.heightRange(low, high) } },
      axes: [
        { ...axis, space: 80, size: this.timeAxis ? 22 : 0, values: !this.timeAxis ? () => [] : this.clock ? clockTicks : numberTicks(" s") },
        { ...axis, space: 24, size: 54, values: numberTicks("") },
      ],
      hooks: { drawAxes: [(chart) => this.drawMarks(chart)], setSelect: this.onZoom ? [selected] : [] },
    }, series.map(() => []), this.holder);
    if (this.onZoom) selectByTouch(this.chart, selected);
  }

  heightRange(low, high) {
    if (low == null) return [null, null];
    const middle = (low + high) / 2;
    const half = 0.55 * (Math.max(high - low, this.leastSpan, 0.002 * Math.abs(middle) * !this.leastSpan) || 1);
    return [middle - half, middle + half];
  }

  drawMarks(chart) {
    const { ctx, bbox } = chart, [first, last] = this.span;
    ctx.save();
    for (const { start, stop, colour } of this.marks) {
      if (stop < first || start > last) continue;
      const left = chart.valToPos(Math.max(start, first), "x", true);
      const width = Math.max(chart.valToPos(Math.min(stop, last), "x", true) - left, 2 * devicePixelRatio);
      ctx.fillStyle = `${colour}1f`;
      ctx.fillRect(left, bbox.top, width, bbox.height);
      ctx.fillStyle = colour;
      ctx.fillRect(left, bbox.top, width, 2 * devicePixelRatio);
    }
    ctx.restore();
  }
}

export const FREQUENCY = { leastSpan: 0.02, format: (value) => fixed(value, 4) };
export const ROCOF = { leastSpan: 0.04, format: (value) => fixed(value, 3) };
