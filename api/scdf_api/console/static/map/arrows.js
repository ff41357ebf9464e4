// The field's arrows, each from where the ground was shown towards where it belongs.

const USUAL_LENGTH = 34;
const LONGEST = 60;
const HEAD = 7;

/** Paints tiles so that a shift of `usual` metres has the usual length at every zoom. */
export function arrowPainter(usual) {
  return async (tile, response) => {
    const pen = Object.assign(tile.getContext("2d"), { lineCap: "round", lineJoin: "round" });
    const path = new Path2D();
    for (const [x, y, east, north] of await response.json()) {
      const length = Math.min(LONGEST, (USUAL_LENGTH * Math.hypot(east, north)) / usual);
      const place = new DOMMatrix().translate(x, y).rotateFromVector(east, -north).translate(length / 2, 0);
      const head = Math.min(HEAD, length / 2);
      path.addPath(new Path2D(`M${-length} 0H0M${-head} ${-head / 2}L0 0L${-head} ${head / 2}`), place);
    }
    for (const [strokeStyle, lineWidth] of [["#000b", 4], ["#ffe14d", 2]]) {
      Object.assign(pen, { strokeStyle, lineWidth }).stroke(path);
    }
  };
}
