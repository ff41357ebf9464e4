// Layers of tiles from the service.

import { queryOf } from "../api.js";
import { element } from "../dom.js";
import * as L from "../leaflet.js";
import { inTurn, paint } from "../pictures.js";
import { MOST_ZOOM } from "./map.js";

const SIZE = 256;

const Tiles = L.GridLayer.extend({
  options: { maxZoom: MOST_ZOOM, updateWhenZooming: false, paint },

  initialize(path, options) {
    L.setOptions(this, options);
    // Leaflet compares bounds with tiles that it has wrapped round the globe.
    if (options.bounds?.getEast() > 180) this.options.bounds = null;
    Object.assign(this, { path, pending: new Set() });
    this.on("tileunload", ({ tile }) => tile.fetching.abort());
  },

  createTile({ z, x, y }, done) {
    const tile = Object.assign(element("canvas", { width: SIZE, height: SIZE }), { fetching: new AbortController() });
    const { signal } = tile.fetching;
    const path = `${this.path}/${z}/${x}/${y}?${queryOf(this.options.query ?? {})}`;
    const loading = inTurn(path, (response) => this.options.paint(tile, response), { signal, isUrgent: true })
      .catch((error) => {
        if (signal.aborted) return;
        this.hasFailed = true;
        this._map.say(`${this.options.name} cannot be drawn. ${error.message}`);
      })
      .then(() => {
        this.pending.delete(loading);
        if (!signal.aborted) done(null, tile);
      });
    this.pending.add(loading);
    return tile;
  },

  async loaded() {
    while (this.pending.size) await Promise.all(this.pending);
  },
});

/** `options.name` says what it is, in a message. `options.paint` may draw answers that are not pictures. */
export const tiles = (path, options) => new Tiles(path, options);

/** A place on a map for one layer. The old one stays until the new has loaded, so nothing blinks. */
export class Slot {
  #shown;
  #coming;

  constructor(map) {
    this.map = map;
  }

  /** Gives the function that makes the change, so that several slots can change together. */
  async prepare(layer) {
    const identity = (each) => each && JSON.stringify([each.path, each.options.query, each.hasFailed]);
    if (this.#coming !== this.#shown) this.#coming?.remove();
    const coming = identity(layer) === identity(this.#shown) ? this.#shown : layer?.addTo(this.map);
    // Not by opacity, which Leaflet would fade in.
    if (coming && this.#shown) coming.getContainer().hidden = coming !== this.#shown;
    this.#coming = coming;
    await coming?.loaded();
    return () => {
      if (this.#coming !== coming || this.#shown === coming) return;
      this.#shown?.remove();
      this.#shown = coming;
      if (coming) coming.getContainer().hidden = false;
    };
  }

  /** At once, tile by tile. */
  show(layer) {
    this.#shown?.remove();
    this.#coming?.remove();
    this.#shown = this.#coming = layer?.addTo(this.map);
  }
}
