// Lines of longitude and latitude, which give a map with no basemap its bearings.

import { roundStep } from "../charts/axes.js";
import { element } from "../dom.js";
import * as L from "../leaflet.js";

const SIZE = 256;

export const Graticule = L.GridLayer.extend({
  createTile(coords) {
    const tile = element("canvas", { width: SIZE, height: SIZE });
    const corner = coords.scaleBy(L.point(SIZE, SIZE));
    const [first, last] = [corner, corner.add([SIZE, SIZE])].map((point) => this._map.unproject(point, coords.z));
    const step = Math.min(30, roundStep((last.lng - first.lng) / 2));
    const multiples = (low, high) => {
      const from = Math.floor(low / step);
      return Array.from({ length: Math.ceil(high / step) - from + 1 }, (_, n) => Number(((from + n) * step).toFixed(7)));
    };
    const place = (lat, lng) => this._map.project([lat, lng], coords.z).subtract(corner).round();
    const pen = Object.assign(tile.getContext("2d"), { font: "10px sans-serif", fillStyle: "#8090a030" });
    const [lats, lngs] = [multiples(last.lat, first.lat), multiples(first.lng, last.lng)];
    for (const lat of lats) pen.fillRect(0, place(lat, 0).y, SIZE, 1);
    for (const lng of lngs) pen.fillRect(place(0, lng).x, 0, 1, SIZE);
    pen.fillStyle = "#7a8898";
    for (const lat of coords.z > 4 ? lats : []) {
      for (const lng of lngs) {
        const { x, y } = place(lat, lng);
        pen.fillText(`${Math.abs(lat)}°${lat < 0 ? "S" : "N"} ${Math.abs(lng)}°${lng < 0 ? "W" : "E"}`, x + 4, y - 4);
      }
    }
    return tile;
  },
});
