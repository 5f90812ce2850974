// SPDX-License-Identifier: GPL-3.0-or-later
// Asking the monitor, and writing things down. Text only ever enters the page as text nodes.

const PATIENCE_MS = 20000;
const KINDS = {
  dip: ["Dip", "warn"], swell: ["Swell", "warn"], interruption: ["Interruption", "bad"],
  phase_jump: ["Phase jump", "phase-1"], rocof: ["ROCOF", "rocof"],
  under_frequency: ["Under-frequency", "frequency"], over_frequency: ["Over-frequency", "frequency"],
};

export const byId = (id) => document.getElementById(id);
export const style = (name, of = document.body) => getComputedStyle(of).getPropertyValue(`--${name}`).trim();
export const kindName = (kind) => KINDS[kind]?.[0] ?? capital(kind.replaceAll("_", " "));
export const kindColour = (kind) => style(KINDS[kind]?.[1] ?? "dim");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export async function ask(path, query = {}, patienceMs = PATIENCE_MS) {
  const control = new AbortController();
  const timer = setTimeout(() => control.abort(), patienceMs);
  try {
    const answer = await fetch(`api/${path}?${new URLSearchParams(query)}`, { signal: control.signal })
      .catch(() => { throw new Error("The monitor does not answer."); });
    if (!answer.ok) throw new Error(await answer.text());
    return await answer.json();
  } finally {
    clearTimeout(timer);
  }
}

// Like ask, but gives null for an answer that a later question has overtaken, and `error` for none.
export function asker() {
  let latest = 0;
  return async (path, query) => {
    const mine = ++latest;
    const answer = await ask(path, query).catch((error) => ({ error: error.message }));
    return mine === latest ? answer : null;
  };
}

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function write(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function fixed(value, digits) {
  if (value == null) return "—";
  return value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

export const signed = (value, digits) => fixed(value, digits).replace(/^(?=\d)/, "+");

// A value and its bound as texts. The last digit is at the bound's first, which is rounded up.
export function bounded(value, bound, mostDigits, format = fixed) {
  if (value == null || bound == null) return [format(value, mostDigits), ""];
  const digits = bound > 0 ? Math.min(-Math.floor(Math.log10(bound) + 1e-9), mostDigits) : mostDigits;
  const place = 10 ** -digits, decimals = Math.max(digits, 0);
  const shown = digits < 0 ? Math.round(value / place) * place : value;
  return [format(shown, decimals), `± ${fixed(Math.max(Math.ceil(bound / place - 1e-9), 1) * place, decimals)}`];
}

export function fourFigures(value) {
  return fixed(value, Math.min(Math.max(3 - Math.floor(Math.log10(Math.abs(value) || 1)), 0), 5));
}

export function duration(seconds) {
  const units = [[172800, 86400, "d"], [7200, 3600, "h"], [120, 60, "min"], [1, 1, "s"]];
  const [, size, unit] = units.find(([least]) => seconds >= least) ?? [0, 0.001, "ms"];
  return `${Number((seconds / size).toPrecision(3))} ${unit}`;
}

// In the browser's zone: 2027-01-31 23:59:59.999
export function localTime(utc) {
  const ms = Math.round(utc * 1000);
  const shifted = new Date(ms - new Date(ms).getTimezoneOffset() * 60000);
  return shifted.toISOString().slice(0, 23).replace("T", " ");
}

export const voltageName = (labels, index) => labels.names[index] ?? `V${index + 1}`;
