// The axes of a chart of metres over time.

import { shape } from "../dom.js";
import { day } from "../parts.js";

const LEFT = 56;
const RIGHT = 8;
const INSET = 36; // room for half a date under the first and the last point

/** The first of 1, 2, 5, 10, 20 and so on that is at least `least`. */
export function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
}

/** `x` places a time, and `labels` are the dates of those sorted `times` that have room. */
export function timeAxis(times, width, baseline) {
  const [first, last] = [times[0], times.at(-1)];
  const [left, right] = [LEFT + INSET / 3, width - RIGHT - INSET];
  const x = (time) => left + (right - left) * (last > first ? (time - first) / (last - first) : 0.5);
  let labelled = -Infinity;
  const labels = times.map((time) => {
    if (x(time) - labelled < 2.5 * INSET) return null;
    labelled = x(time);
    return shape("text", { x: x(time), y: baseline, "text-anchor": "middle" }, day(time));
  });
  return { x, labels };
}

/** `y` places a length, and `grid` has about `lines` round levels that take in `low` to `high`. */
export function lengthAxis({ low, high, lines }, width, top, bottom) {
  const step = roundStep(Math.max(high - low, 0.01) / lines);
  const first = Math.floor(low / step);
  const steps = Math.max(1, Math.ceil(high / step) - first);
  const y = (length) => bottom - ((bottom - top) * (length / step - first)) / steps;
  const levels = Array.from({ length: steps + 1 }, (_, n) => Number(((first + n) * step).toPrecision(6)));
  const grid = levels.flatMap((level) => [
    shape("line", { class: level ? "grid" : "zero", x1: LEFT, x2: width - RIGHT, y1: y(level), y2: y(level) }),
    shape("text", { x: LEFT - 8, y: y(level) + 4, "text-anchor": "end" }, `${level} m`),
  ]);
  return { y, grid };
}
