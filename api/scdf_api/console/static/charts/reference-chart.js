// Shift over time, for the results that share a reference.

import { resultAddress } from "../address.js";
import { byId, element, shape } from "../dom.js";
import { acquired, day, metres } from "../parts.js";
import { lengthAxis, timeAxis } from "./axes.js";

const HEIGHT = 200;
const figure = byId("series");
let points = [];

export function chartResults(reference, items, isCut) {
  points = items
    // An unverified result was not moved, so its shift of zero is no measurement.
    .filter(({ properties }) => properties["coreg:verdict"] !== "unverified")
    .map((item) => ({
      time: Date.parse(acquired(item)),
      href: resultAddress(item.collection, item.id),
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
  const width = figure.clientWidth;
  if (!points.length || !width) return;
  const high = Math.max(...points.map((point) => Math.max(point.p90, point.ce90)));
  const { x, labels } = timeAxis(points.map(({ time }) => time), width, HEIGHT - 6);
  const { y, grid } = lengthAxis({ low: 0, high, lines: 4 }, width, 12, HEIGHT - 28);
  const marks = points.map(({ time, href, name, verdict, median, p90, ce90 }) =>
    shape(
      "a",
      { class: verdict, href, tabindex: -1 },
      shape("title", {}, `${name}, ${day(time)}: ${metres(median)}, ${verdict}`),
      shape("line", { class: "reach", x1: x(time), x2: x(time), y1: y(median), y2: y(p90) }),
      shape("line", { class: "ce90", x1: x(time) - 8, x2: x(time) + 8, y1: y(ce90), y2: y(ce90) }),
      shape("circle", { cx: x(time), cy: y(median), r: 5 }),
    ),
  );
  const trace = shape("polyline", { points: points.map((p) => `${x(p.time)},${y(p.median)}`).join(" ") });
  const label = "Median shift by date. The list gives the values.";
  figure.querySelector("svg")?.remove();
  figure.append(shape("svg", { height: HEIGHT, role: "img", "aria-label": label }, ...grid, ...labels, trace, ...marks));
}

new ResizeObserver(draw).observe(figure);
