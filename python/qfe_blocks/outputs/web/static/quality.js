// SPDX-License-Identifier: GPL-3.0-or-later
// Grid time and the shares of 10 s means, over the span that the history shows.

import { asker, byId, duration, fixed, signed, write } from "./common.js";

const ask = asker();
let query = null;

// Rounded down, so that 100 % means all.
const percent = (share) => (share == null ? "—" : `${fixed(Math.floor(1e4 * share + 1e-6) / 100, 2)} %`);

function remark({ error, grid_time_covered_s: covered, ten_second_means: count }) {
  if (error || !covered) return error ?? "";
  const means = count == null ? "The older 10 s means are not counted yet; qfe history gives them" : `${count.toLocaleString("en")} means of 10 s`;
  return `Over ${duration(covered)} with an estimate; gaps add nothing. ${means}. The clock's error adds up in grid time: 0.086 s a day for each ppm.`;
}

export async function showQuality(spanQuery = query) {
  query = spanQuery;
  if (!query) return;
  const isValid = byId("band").validity.valid;
  const answer = await ask("quality", { ...query, ...(isValid && { band: byId("band").value / 1000 }) });
  if (!answer) return;
  byId("quality").hidden = false;
  write("grid-time", answer.grid_time_deviation_s == null ? "—" : `${signed(answer.grid_time_deviation_s, 3)} s`);
  write("within-percent", percent(answer.share_within_1_percent));
  write("within-band", percent(isValid ? answer.share_within_band : null));
  write("quality-note", isValid ? remark(answer) : "The band must be a whole number of mHz, from 1 to 100,000.");
}

byId("band").onchange = () => showQuality();
