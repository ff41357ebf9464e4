// One side of a comparison: an image over the reference, the swipe between them, and the field.

import { Slot } from "./tiles.js";

const PANES = ["reference", "moving", "confidence", "unsupported", "arrows"];
const FAR = 1e5;

export class ComparedMap {
  #isFollowing = false;

  constructor(side, map) {
    Object.assign(this, { side, map, layer: side.dataset.layer, fieldLayers: side.dataset.field.split(" ") });
    this.slots = new Map(PANES.map((pane) => [pane, new Slot(map)]));
    PANES.forEach((pane, place) => (map.createPane(pane).style.zIndex = 210 + place));
    this.swipe = side.querySelector(".swipe");
    this.swipe.addEventListener("input", () => this.#cut());
    map.on("move resize viewreset", () => this.#cut());
    this.#cut();
  }

  follow(leader) {
    leader.map.on("move", () => {
      if (leader.#isFollowing) return;
      this.#isFollowing = true;
      this.map.setView(leader.map.getCenter(), leader.map.getZoom(), { animate: false });
      this.#isFollowing = false;
    });
    leader.swipe.addEventListener("input", () => {
      this.swipe.value = leader.swipe.value;
      this.#cut();
    });
  }

  /** Load layers by the names of their panes. Gives the functions that put them on show. */
  prepare(layers) {
    this.map.say("");
    const loading = [...this.slots].map(([pane, slot]) => slot.prepare(layers[pane]));
    return Promise.all(loading);
  }

  clear() {
    for (const slot of this.slots.values()) slot.show();
  }

  /** Panes move with the map, so the cut is given in their own terms. */
  #cut() {
    const { x } = this.map.containerPointToLayerPoint([(this.map.getSize().x * this.swipe.value) / 100, 0]);
    const beyond = (edge) => `polygon(${x}px -${FAR}px, ${edge}px -${FAR}px, ${edge}px ${FAR}px, ${x}px ${FAR}px)`;
    this.map.getPane("moving").style.setProperty("--cut", beyond(x + FAR));
    this.map.getPane("reference").style.setProperty("--cut", beyond(x - FAR));
    this.side.style.setProperty("--split", `${this.swipe.value}%`);
  }
}
