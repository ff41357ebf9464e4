// An area that can be drawn, uploaded or typed. The text field always holds its box.

import { attempt, button, element } from "../dom.js";
import * as L from "../leaflet.js";
import { boxAround, readArea } from "./area-file.js";
import { drawBox } from "./drawing.js";
import { boundsOf, outlineOf, showAll } from "./map.js";

/** Four numbers from text, or null. The service says what is wrong with text that has none. */
export function parseBox(text = "") {
  const box = text.split(",").map((part) => (part.trim() ? Number(part) : NaN));
  return box.length === 4 && box.every(Number.isFinite) ? box : null;
}

export function squareKilometres(box) {
  const bounds = boundsOf(box);
  const sine = (degrees) => Math.sin((degrees * Math.PI) / 180);
  return 6371 ** 2 * ((bounds.getEast() - bounds.getWest()) * Math.PI / 180) * (sine(box[3]) - sine(box[1]));
}

export class AreaPicker {
  /** The uploaded outline, while the field still holds its box. */
  polygons = null;
  #drawing = null;

  /** `onPick` is called when an area has been drawn or uploaded. */
  constructor(map, field, onPick = () => {}) {
    Object.assign(this, { map, field, onPick, shown: L.featureGroup().addTo(map) });
    const draw = element("button", { "aria-pressed": false }, "Draw an area");
    draw.addEventListener("click", () => this.#draw(draw));
    const file = element("input", { type: "file", accept: ".geojson,.json,.kml,.wkt,.txt", hidden: "" });
    const upload = button("Upload an area", () => file.click(), { title: "GeoJSON, KML or WKT" });
    file.addEventListener("change", () => attempt(upload, () => this.#upload(file)));
    map.getContainer().before(element("div", { class: "map-tools" }, draw, upload, file));
    field.addEventListener("change", () => this.show());
  }

  /** Draw what the field holds, and go there. */
  show(polygons = null, { goThere = true } = {}) {
    const box = parseBox(this.field.value);
    const style = { className: "area", interactive: false };
    this.polygons = polygons;
    this.shown.clearLayers();
    if (!box) return;
    this.shown.addLayer(L.rectangle(boundsOf(box), style));
    if (polygons) this.shown.addLayer(outlineOf(polygons, style));
    if (goThere) showAll(this.map, boundsOf(box));
  }

  async #draw(control) {
    if (this.#drawing) return this.#drawing.abort();
    this.#drawing = new AbortController();
    control.ariaPressed = "true";
    const bounds = await drawBox(this.map, this.#drawing.signal);
    this.#drawing = null;
    control.ariaPressed = "false";
    if (bounds) this.#pick(bounds.toBBoxString().split(",").map(Number));
  }

  async #upload(input) {
    const [file] = input.files;
    input.value = "";
    if (!file) return;
    const polygons = await readArea(file);
    this.#pick(boxAround(polygons), polygons);
  }

  #pick([west, south, east, north], polygons) {
    const wrapped = (longitude) => L.Util.wrapNum(longitude, [-180, 180], true);
    [west, east] = east - west >= 360 ? [-180, 180] : [wrapped(west), wrapped(east)];
    this.field.value = [west, south, east, north].map((degrees) => Number(degrees.toFixed(5))).join(",");
    this.show(polygons);
    this.onPick();
  }
}
