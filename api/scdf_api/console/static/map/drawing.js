// Drawing a box on a map: by dragging, by two taps, or by Enter at the map's centre twice.

import * as L from "../leaflet.js";

const LEAST_PIXELS = 6;
const HINTS = [
  "Drag a box, or tap two corners. By keyboard: move the cross with the arrow keys, and press Enter.",
  "Now the opposite corner. Escape cancels.",
];

/** The box that the user draws, or null if they give up or `signal` aborts. */
export function drawBox(map, signal) {
  const container = map.getContainer();
  const box = L.rectangle([[0, 0], [0, 0]], { className: "area", interactive: false });
  const listening = new AbortController();
  let first = null;

  return new Promise((resolve) => {
    function end(bounds) {
      listening.abort();
      map.off("move", followCentre).dragging.enable();
      map.say("");
      container.classList.remove("drawing");
      box.remove();
      resolve(bounds);
    }
    const stretch = (corner) => first && box.setBounds([first, corner]).addTo(map);
    const followCentre = () => stretch(map.getCenter());
    function setCorner(corner) {
      first ??= corner;
      map.say(HINTS[1]);
      const { x, y } = map.project(corner).subtract(map.project(first));
      if (Math.min(Math.abs(x), Math.abs(y)) >= LEAST_PIXELS) end(L.latLngBounds(first, corner));
    }
    const on = (type, action) => container.addEventListener(type, action, { signal: listening.signal });
    const atPointer = (action) => (event) => event.target.closest(".leaflet-control") || action(map.mouseEventToLatLng(event));

    on("pointerdown", atPointer((corner) => first || setCorner(corner)));
    on("pointermove", atPointer(stretch));
    on("pointerup", atPointer(setCorner));
    on("keydown", ({ key, target }) => {
      if (key === "Enter" && target === container) setCorner(map.getCenter());
      if (key === "Escape") end(null);
    });
    signal.addEventListener("abort", () => end(null), { signal: listening.signal });
    map.on("move", followCentre).dragging.disable();
    map.say(HINTS[0]);
    container.classList.add("drawing");
    container.focus();
  });
}
