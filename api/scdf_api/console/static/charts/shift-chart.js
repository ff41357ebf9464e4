// A series' corrections to the east and north over time. A click selects the nearest date.

import { shape } from "../dom.js";
import { day, metres } from "../parts.js";
import { lengthAxis, timeAxis } from "./axes.js";

const HEIGHT = 150;
const [TOP, BOTTOM, DECLINED] = [8, HEIGHT - 40, HEIGHT - 24];
const PARTS = ["east", "north"];
const timeOf = (date) => Date.parse(date.datetime);

export class ShiftChart {
  #dates = [];
  #marked = null;

  constructor(holder, onSelect) {
    this.holder = holder;
    new ResizeObserver(() => this.#draw()).observe(holder);
    holder.addEventListener("click", ({ clientX }) => {
      if (!holder.firstChild) return;
      const distance = (date) => Math.abs(this.x(timeOf(date)) - clientX + holder.getBoundingClientRect().left);
      onSelect(this.#dates.reduce((best, date) => (distance(date) < distance(best) ? date : best)));
    });
  }

  show(dates) {
    this.#dates = dates.filter((date) => date.datetime);
    this.#draw();
  }

  mark(date) {
    this.#marked = date;
    if (date && this.x) this.holder.querySelector(".cursor")?.setAttribute("x", this.x(timeOf(date)) - 6);
  }

  #draw() {
    const width = this.holder.clientWidth;
    const aligned = this.#dates.filter((date) => date.east_m != null);
    if (!width || !aligned.length) return this.holder.replaceChildren();
    const shifts = aligned.flatMap((date) => [date.east_m, date.north_m]);
    const { x, labels } = timeAxis(this.#dates.map(timeOf), width, HEIGHT - 4);
    const { y, grid } = lengthAxis({ low: Math.min(0, ...shifts), high: Math.max(0, ...shifts), lines: 4 }, width, TOP, BOTTOM);
    const within = (length) => Math.min(BOTTOM, Math.max(TOP, y(length)));
    const radius = aligned.length > width / 12 ? 2 : 3.5;
    const trace = (part) => {
      const points = aligned.map((date) => [x(timeOf(date)), date[`${part}_m`], date]);
      const marks = points.flatMap(([at, shift, date]) => [
        shape("line", { class: "reach", x1: at, x2: at, y1: within(shift - date.uncertainty_m), y2: within(shift + date.uncertainty_m) }),
        shape("circle", { cx: at, cy: y(shift), r: radius }, shape("title", {}, `${day(date.datetime)}: ${metres(shift)} ${part}`)),
      ]);
      return shape("g", { class: part }, shape("polyline", { points: points.map(([at, shift]) => `${at},${y(shift)}`).join(" ") }), ...marks);
    };
    const crosses = this.#dates
      .filter((date) => date.verdict === "declined")
      .map((date) => shape("path", { class: "cross", d: `M${x(timeOf(date)) - 3} ${DECLINED - 3}l6 6m0-6l-6 6` }));
    const cursor = shape("rect", { class: "cursor", y: 0, width: 12, height: DECLINED + 8, rx: 4 });
    const label = "Corrections to the east and north by date. The slider gives each date's values.";
    this.holder.replaceChildren(
      shape("svg", { height: HEIGHT, role: "img", "aria-label": label }, cursor, ...grid, ...labels, ...PARTS.map(trace), ...crosses),
    );
    this.x = x;
    this.mark(this.#marked);
  }
}
