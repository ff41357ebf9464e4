// Shift over time, for the results that share a reference.

import { byId, element, shape } from "./dom.js";
import { acquired, day, metres } from "./parts.js";

const HEIGHT = 240;
const MARGIN = { left: 56, right: 8, top: 12, bottom: 28 };
const INSET = 36; // room for half a date under the first and the last point
const figure = byId("series");
let points = [];

export function showSeries(reference, items, isCut) {
  points = items
    // An unverified result was not moved, so its shift of zero is no measurement.
    .filter(({ properties }) => properties["coreg:verdict"] !== "unverified")
    .map((item) => ({
      time: Date.parse(acquired(item)),
      name: item.properties["coreg:moving_id"],
      verdict: item.properties["coreg:verdict"],
      median: item.properties["coreg:shift_median"],
      p90: item.properties["coreg:shift_p90"],
      ce90: item.properties["coreg:residual_ce90"],
    }))
    .sort((a, b) => a.time - b.time);
  figure.hidden = !points.length;
  const key =
    "Dots are each scene's median shift, and bars reach its 90th percentile. " +
    "Grey dashes are its CE90: a shift well below that is hard to tell from none.";
  const caption = element(
    "figcaption",
    {},
    element("b", {}, `Shift from ${reference} over time`),
    element("small", {}, isCut ? `${key} Only the newest ${items.length} are drawn.` : key),
  );
  figure.replaceChildren(caption);
  draw();
}

function draw() {
  if (!points.length || !figure.clientWidth) return;
  const width = figure.clientWidth;
  const highest = Math.max(0.01, ...points.map((point) => Math.max(point.p90, point.ce90)));
  const step = roundStep(highest / 4);
  const steps = Math.ceil(highest / step);
  const [first, last] = [points[0].time, points.at(-1).time];
  const [left, right] = [MARGIN.left + INSET, width - MARGIN.right - INSET];
  const x = (time) => left + (right - left) * (last > first ? (time - first) / (last - first) : 0.5);
  const y = (shift) => MARGIN.top + (HEIGHT - MARGIN.top - MARGIN.bottom) * (1 - shift / (steps * step));

  const levels = Array.from({ length: steps + 1 }, (_, n) => Number((n * step).toPrecision(6)));
  const grid = levels.flatMap((level) => [
    shape("line", { class: "grid", x1: MARGIN.left, x2: width - MARGIN.right, y1: y(level), y2: y(level) }),
    shape("text", { x: MARGIN.left - 8, y: y(level) + 4, "text-anchor": "end" }, `${level} m`),
  ]);
  let labelled = -Infinity;
  const dates = points.map(({ time }) => {
    if (x(time) - labelled < 2.5 * INSET) return null;
    labelled = x(time);
    return shape("text", { x: x(time), y: HEIGHT - 6, "text-anchor": "middle" }, day(time));
  });
  const marks = points.map(({ time, name, verdict, median, p90, ce90 }) =>
    shape(
      "g",
      { class: verdict },
      shape("title", {}, `${name}, ${day(time)}: ${metres(median)}, ${verdict}`),
      shape("line", { class: "reach", x1: x(time), x2: x(time), y1: y(median), y2: y(p90) }),
      shape("line", { class: "ce90", x1: x(time) - 8, x2: x(time) + 8, y1: y(ce90), y2: y(ce90) }),
      shape("circle", { cx: x(time), cy: y(median), r: 5 }),
    ),
  );
  const trace = shape("polyline", { points: points.map((p) => `${x(p.time)},${y(p.median)}`).join(" ") });
  const label = "Median shift by date. The list below gives the values.";
  figure.querySelector("svg")?.remove();
  figure.append(shape("svg", { height: HEIGHT, role: "img", "aria-label": label }, ...grid, ...dates, trace, ...marks));
}

function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
}

addEventListener("resize", draw);
