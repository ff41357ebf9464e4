// Moving through a series' dates: by the slider, by the chart, or as a time-lapse.

import { remember, resultAddress } from "../address.js";
import { get, pathOf } from "../api.js";
import { ShiftChart } from "../charts/shift-chart.js";
import { byId, element, once } from "../dom.js";
import { Comparison } from "../map/comparison.js";
import { badge, day, linkTo, listed, metres } from "../parts.js";
import { resultPath } from "../pictures.js";

const FRAME_MILLISECONDS = 450;
const [slider, play] = [byId("date-slider"), byId("play")];
const comparison = once(() => new Comparison(byId("series-comparison"), "series", "alone"));
const chart = new ShiftChart(byId("shift-chart"), select);
let shown = null;
let playing = null;

export const shiftOf = (date) => Math.hypot(date.east_m, date.north_m);

export async function showTimeline(series, dates, query) {
  const { collection } = series.request;
  const aligned = dates.filter((date) => date.item_id);
  const resultOf = (date) => ({ collection, id: date.item_id });
  const surest = aligned.reduce((best, date) => (date.uncertainty_m < best.uncertainty_m ? date : best));
  const turn = (shown = {});
  const item = await get(pathOf("stac", "collections", collection, "items", surest.item_id));
  if (shown !== turn || !item.bbox) return;
  const subject = {
    bbox: item.bbox,
    reference: `${resultPath(resultOf(surest))}/after`,
    referenceName: `${day(surest.datetime)}, aligned`,
    shift: Math.max(...aligned.map(shiftOf)),
  };
  shown = { aligned, resultOf, subject };
  slider.max = aligned.length - 1;
  comparison().open(item, query);
  chart.show(dates);
  // The date that was most surely out of place shows best what was done.
  const plainest = aligned.toSorted((a, b) => shiftOf(b) - 3 * b.uncertainty_m - (shiftOf(a) - 3 * a.uncertainty_m));
  select(aligned.find((date) => date.id === query.date) ?? plainest.find((date) => date !== surest) ?? surest);
}

export function closeTimeline() {
  stop();
  if (shown?.subject) comparison().clear();
  shown = null;
}

/** A declined date has no picture, so the map stays as it is and only the reason is shown. */
async function select(date) {
  const { aligned, resultOf, subject } = shown;
  chart.mark(date);
  const result = date.item_id && resultOf(date);
  const towards = (shift, along, against) => `${metres(Math.abs(shift))} ${shift < 0 ? against : along}`;
  const correction = result && date.verdict && `moved ${towards(date.east_m, "east", "west")} and ${towards(date.north_m, "north", "south")}, ±\u00a0${metres(date.uncertainty_m)}`;
  byId("date-note").replaceChildren(
    element("b", {}, day(date.datetime)),
    badge(date.verdict ?? "unfinished"),
    element("span", {}, listed(correction || date.reason || (!result && "It has no result."), date.sensor)),
    result ? linkTo(resultAddress(result.collection, result.id), date.id) : element("small", {}, date.id),
  );
  if (!result) return;
  Object.assign(slider, { value: aligned.indexOf(date), ariaValueText: day(date.datetime) });
  if (!playing) remember("series", { date: date.id });
  await comparison().show({ ...subject, result, name: day(date.datetime) });
}

function stop() {
  playing = null;
  play.textContent = "Play";
}

play.addEventListener("click", async () => {
  if (playing) {
    stop();
    return select(shown.aligned[slider.value]);
  }
  const run = (playing = {});
  play.textContent = "Pause";
  while (playing === run) {
    const next = shown.aligned[(Number(slider.value) + 1) % shown.aligned.length];
    await select(next);
    await new Promise((resume) => setTimeout(resume, FRAME_MILLISECONDS));
  }
});
slider.addEventListener("input", () => select(shown.aligned[slider.value]));
