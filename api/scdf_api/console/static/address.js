// Each view's state lives in the page's address, so that it can be reloaded and shared.

import { queryOf } from "./api.js";

export const addressOf = (view, query = {}) => `#${view}?${queryOf(query)}`.replace(/\?$/, "");

export const resultAddress = (collection, id) => addressOf("result", { collection, id });

/** The address of a series, at the date that one of its jobs is about. */
export const seriesAddress = (job) => addressOf("series", { id: job.series, date: job.request.moving.id });

/** The address of the result that a STAC item's URL names. */
export function addressOfItem(href) {
  const [collection, , id] = href.split("/").slice(-3).map(decodeURIComponent);
  return resultAddress(collection, id);
}

export function currentAddress() {
  const [, view, query] = location.hash.match(/^#?([^?]*)(.*)/);
  return { view, query: Object.fromEntries(new URLSearchParams(query)) };
}

/** Note changes in the address of `view`, if it is still the open one, with no step in the history. */
export function remember(view, changes) {
  const now = currentAddress();
  if ((now.view || "register") === view) history.replaceState(null, "", addressOf(view, { ...now.query, ...changes }));
}

/** Every field of a form, the empty ones too, so that `remember` forgets those. */
export const allFields = (form) => Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, value.trim()]));
