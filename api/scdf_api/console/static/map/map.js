// A Leaflet map over the operator's basemap or, without one, over the land's outline and a graticule.

import { get } from "../api.js";
import { element } from "../dom.js";
import * as L from "../leaflet.js";
import { Graticule } from "./graticule.js";

export const MOST_ZOOM = 23;
// Nearer than this, the outline of the land is so coarse that it would mislead.
const MOST_LAND_ZOOM = 7;
let backdrop;

/** The container must be in sight, since the map measures it. */
export function makeMap(container, label) {
  const map = L.map(container, { minZoom: 1, maxZoom: MOST_ZOOM, attributionControl: false, fadeAnimation: false, trackResize: false });
  Object.assign(container, { role: "application", ariaLabel: `${label}. Arrow keys move it; plus and minus zoom.` });
  map.setView([25, 10], container.clientWidth > 600 ? 2 : 1);
  map.zoomControl.setPosition("topright");
  L.control.scale({ imperial: false }).addTo(map);
  map.createPane("backdrop").style.zIndex = 100;
  new ResizeObserver(() => container.clientWidth && map.invalidateSize()).observe(container);

  const note = container.appendChild(element("p", { class: "map-note", role: "status" }));
  map.say = (text) => note.textContent === text || (note.textContent = text);
  backdrop ??= get("map/backdrop");
  backdrop.then((answer) => addBackdrop(map, answer), () => (backdrop = null));
  return map;
}

function addBackdrop(map, { basemap_url: url, basemap_attribution: credit, land }) {
  if (url) {
    L.tileLayer(url, { pane: "backdrop", maxNativeZoom: 19, maxZoom: MOST_ZOOM }).addTo(map);
    if (credit) map.getContainer().append(element("small", { class: "map-credit" }, credit));
    return;
  }
  new Graticule({ pane: "backdrop", maxZoom: MOST_ZOOM, zIndex: 300 }).addTo(map);
  if (!land) return;
  const style = { pane: "backdrop", className: "land", interactive: false };
  const copy = (turn) => L.geoJSON(land, { ...style, coordsToLatLng: ([x, y]) => L.latLng(y, x + turn) });
  const outline = L.layerGroup([-360, 0, 360].map(copy));
  const suitZoom = () => (map.getZoom() > MOST_LAND_ZOOM ? outline.remove() : outline.addTo(map));
  map.on("zoomend", suitZoom);
  suitZoom();
}

/** Across the antimeridian, the east lies beyond 180°. */
export function boundsOf(bbox) {
  const [west, south] = bbox;
  const [east, north] = bbox.slice(bbox.length / 2);
  return L.latLngBounds([south, west], [north, east < west ? east + 360 : east]);
}

/** GeoJSON as a layer. Parts that were split at the antimeridian are joined again. */
export function outlineOf(geometry, options) {
  const whole = L.geoJSON(geometry).getBounds();
  const isSplit = geometry.type === "MultiPolygon" && whole.getWest() <= -180 && whole.getEast() >= 180;
  const coordsToLatLng = ([x, y]) => L.latLng(y, isSplit && x < 0 ? x + 360 : x);
  return L.geoJSON(geometry, { ...options, coordsToLatLng });
}

export function showAll(map, bounds) {
  map.invalidateSize();
  if (bounds.isValid()) map.fitBounds(bounds, { padding: [12, 12], animate: false });
}
