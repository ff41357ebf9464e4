// The outlines of a list's rows on a map. Pointing at a row, or focusing it, marks its outline.

import { element } from "../dom.js";
import * as L from "../leaflet.js";
import { outlineOf, showAll } from "./map.js";

// An outline that is smaller than this on the screen is shown as a dot, which zooms to it.
const LEAST_PIXELS = 14;

export class Footprints {
  constructor(map) {
    Object.assign(this, { map, outlines: L.featureGroup().addTo(map), dots: L.featureGroup().addTo(map) });
    map.on("zoomend", () => this.dots.eachLayer((dot) => this.#suitZoom(dot)));
  }

  clear() {
    this.outlines.clearLayers();
    this.dots.clearLayers();
  }

  get bounds() {
    return this.outlines.getBounds();
  }

  add(geometry, label, row, onClick = () => {}) {
    if (!geometry) return;
    const outline = outlineOf(geometry, { className: "footprint" }).addTo(this.outlines).on("click", onClick);
    const ground = outline.getBounds();
    const dot = L.circleMarker(ground.getCenter(), { radius: 7, className: "dot", ground }).addTo(this.dots);
    dot.on("click", () => showAll(this.map, ground));
    this.#suitZoom(dot);
    const parts = [dot, ...outline.getLayers()];
    for (const part of parts) {
      // An element, because Leaflet would take a string for markup.
      part.bindTooltip(element("span", {}, label), { sticky: true });
      part.getElement().setAttribute("tabindex", -1); // the rows stand for them at the keyboard
    }
    const mark = (isMarked) => () => parts.forEach((part) => part.bringToFront().getElement()?.classList.toggle("marked", isMarked));
    for (const event of ["pointerenter", "focusin"]) row?.addEventListener(event, mark(true));
    for (const event of ["pointerleave", "focusout"]) row?.addEventListener(event, mark(false));
  }

  #suitZoom(dot) {
    const { ground } = dot.options;
    const across = this.map.project(ground.getNorthEast()).distanceTo(this.map.project(ground.getSouthWest()));
    dot.getElement().classList.toggle("needless", across > LEAST_PIXELS);
  }
}
