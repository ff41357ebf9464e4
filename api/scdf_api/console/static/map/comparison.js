// Before and after on two maps that move together, each against the reference.

import { remember } from "../address.js";
import { byId } from "../dom.js";
import { metres } from "../parts.js";
import { resultPath } from "../pictures.js";
import { arrowPainter } from "./arrows.js";
import { boundsOf, makeMap, showAll } from "./map.js";
import { ComparedMap } from "./compared-map.js";
import { tiles } from "./tiles.js";

const FIELD_LAYERS = { arrows: "The arrows", confidence: "The confidence", unsupported: "The unsupported ground" };
const SCREEN_PIXELS_PER_PIXEL = 4;

export class Comparison {
  #subject = null;

  /** `view` is the address that keeps the choices, and `usualMode` how it compares until told. */
  constructor(root, view, usualMode) {
    root.append(byId("comparison").content.cloneNode(true));
    Object.assign(this, { root, view, usualMode, form: root.querySelector("form") });
    this.sides = [...root.querySelectorAll(".side")].map(
      (side) => new ComparedMap(side, makeMap(side.querySelector(".map"), `Map, ${side.dataset.layer} the correction`)),
    );
    const [before, after] = this.sides;
    before.follow(after);
    after.follow(before);
    this.map = after.map.on("moveend", () => this.#subject && remember(view, { at: this.#place() }));
    this.form.addEventListener("change", () => {
      const choices = new FormData(this.form);
      remember(view, { mode: choices.get("mode"), layers: choices.getAll("layers").join() || "none" });
      this.#draw();
    });
    this.form.elements.whole.addEventListener("click", () => showAll(this.map, this.#subject.bounds));
    this.form.elements.close.addEventListener("click", () => this.#closeUp());
  }

  /** Begin afresh on the ground of a STAC item, with the choices in an address's query. */
  open(item, { mode = this.usualMode, layers = "colour,unsupported", at = "" }) {
    this.clear();
    this.form.elements.mode.value = this.usualMode;
    this.form.elements.mode.value = mode;
    for (const box of this.form.elements.layers) box.checked = layers.split(",").includes(box.value);
    const grid = Object.values(item.assets).find((asset) => asset.roles?.includes("coregistered")) ?? item.assets.confidence;
    const step = Math.abs(grid?.["proj:transform"]?.[0] ?? item.properties.gsd ?? 10);
    this.pixelMetres = step < 0.01 ? step * 111_320 : step; // so small a step is in degrees
    const [zoom, ...centre] = at.split(",").map(Number);
    for (const { map } of this.sides) map.invalidateSize();
    const isGiven = centre.length === 2 && [zoom, ...centre].every(Number.isFinite);
    const bounds = boundsOf(item.bbox);
    // One step nearer than the whole, so that the image fills the maps.
    const place = isGiven ? [centre, zoom] : [bounds.getCenter(), this.map.getBoundsZoom(bounds) + 1];
    this.map.setView(...place, { animate: false });
  }

  /**
   * `result` is `{collection, id}`, and `reference` a tile path with its `referenceName`.
   * `name` labels the image, and `shift` is the length of a usual arrow in metres. Resolves when all is drawn.
   */
  show({ bbox, ...subject }) {
    this.#subject = { ...subject, bounds: boundsOf(bbox) };
    return this.#draw();
  }

  clear() {
    this.#subject = null;
    for (const side of this.sides) side.clear();
  }

  async #draw() {
    if (!this.#subject) return;
    const { result, reference, referenceName, name, shift } = this.#subject;
    const choices = new FormData(this.form);
    const [mode, wanted] = [choices.get("mode"), choices.getAll("layers")];
    const query = { look: wanted.includes("colour") && mode !== "overlay" ? "colour" : "band" };
    Object.assign(this.root.dataset, { mode, layers: wanted.join(" ") });
    this.root.querySelector(".arrow-length").textContent = metres(shift);
    for (const label of this.root.querySelectorAll(".reference-name")) label.textContent = referenceName;

    const own = (layer, options) => tiles(`${resultPath(result)}/${layer}`, options);
    const changes = this.sides.map((side) => {
      const field = side.fieldLayers.filter((layer) => wanted.includes(layer));
      const style = (layer) => ({ name: FIELD_LAYERS[layer], pane: layer, ...(layer === "arrows" && { paint: arrowPainter(shift || 1) }) });
      return side.prepare({
        moving: own(side.layer, { name: "The image", pane: "moving", query }),
        reference: mode === "alone" ? undefined : tiles(reference, { name: "The reference", pane: "reference", query }),
        ...Object.fromEntries(field.map((layer) => [layer, own(layer, style(layer))])),
      });
    });
    const subject = this.#subject;
    for (const change of (await Promise.all(changes)).flat()) change();
    if (subject === this.#subject) for (const label of this.root.querySelectorAll(".image-name")) label.textContent = name ?? "";
  }

  #place() {
    const { lat, lng } = this.map.getCenter();
    return [this.map.getZoom(), lat.toFixed(6), lng.toFixed(6)].join();
  }

  #closeUp() {
    const metresAtZoomZero = 156_543 * Math.cos((this.map.getCenter().lat * Math.PI) / 180);
    this.map.setZoom(Math.ceil(Math.log2((SCREEN_PIXELS_PER_PIXEL * metresAtZoomZero) / this.pixelMetres)));
  }
}
