// Pictures are fetched with the token and painted on canvases, since an image's URL can carry none.

import { pathOf, request } from "./api.js";
import { element } from "./dom.js";

// A browser opens six connections to a host. Two are left for everything else.
const AT_ONCE = 4;
const THUMBNAIL_SIZE = 128;
const waiting = [];
let running = 0;

export function scenePath(catalog, { collection, id }) {
  const name = String.fromCharCode(...new TextEncoder().encode(`${collection}/${id}`));
  const key = btoa(name).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return pathOf("map", "sources", catalog, key);
}

export const resultPath = ({ collection, id }) => pathOf("map", "results", collection, id);

/** What `read` makes of the answer, when a connection is free. What `isUrgent` goes first. */
export async function inTurn(path, read, { signal, isUrgent } = {}) {
  if (running < AT_ONCE) running += 1;
  else await new Promise((start) => (isUrgent ? waiting.unshift(start) : waiting.push(start)));
  try {
    signal?.throwIfAborted();
    return await read(await request("GET", path, undefined, signal));
  } finally {
    if (waiting.length) waiting.shift()();
    else running -= 1;
  }
}

/** Fill the canvas with the picture, cutting off what does not fit. */
export async function paint(canvas, response) {
  const picture = await createImageBitmap(await response.blob());
  const side = Math.min(picture.width, picture.height);
  const [left, top] = [(picture.width - side) / 2, (picture.height - side) / 2];
  canvas.getContext("2d").drawImage(picture, left, top, side, side, 0, 0, canvas.width, canvas.height);
  picture.close();
}

// Only thumbnails in sight are fetched, and one that scrolls away gives up its turn.
const watcher = new IntersectionObserver((entries) => {
  for (const { target: canvas, isIntersecting } of entries) {
    canvas.fetching?.abort();
    if (!canvas.isConnected) watcher.unobserve(canvas);
    if (isIntersecting) load(canvas, (canvas.fetching = new AbortController()).signal);
  }
});

async function load(canvas, signal) {
  try {
    await inTurn(canvas.dataset.path, (response) => paint(canvas, response), { signal });
  } catch (error) {
    if (signal.aborted) return;
    canvas.title = `No picture: ${error.message}`;
  }
  canvas.classList.remove("loading");
  watcher.unobserve(canvas);
}

export function thumbnail(path) {
  const size = { width: THUMBNAIL_SIZE, height: THUMBNAIL_SIZE };
  const canvas = element("canvas", { ...size, class: "thumbnail loading", "data-path": path, "aria-hidden": true });
  watcher.observe(canvas);
  return canvas;
}
