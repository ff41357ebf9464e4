// The results that pass the filters: their STAC search, their jobs and their table of shifts.

import { call, get, link } from "../api.js";
import { acquired } from "../parts.js";
import { csv } from "../takeaway.js";

const COLUMNS = {
  id: "moving_id",
  reference: "reference_id",
  verdict: "verdict",
  east_m: "shift_east",
  north_m: "shift_north",
  shift_median_m: "shift_median",
  shift_p90_m: "shift_p90",
  residual_ce90_m: "residual_ce90",
};
/** Asks for little enough of each item that a thousand fit in one answer. */
export const FIGURES_ONLY = {
  limit: 1000,
  fields: { include: ["datetime", "start_datetime", ...Object.values(COLUMNS).map((name) => `coreg:${name}`)].map((name) => `properties.${name}`) },
};

export function searchFor({ collection, owner, reference, verdict, ce90, remaining, start, end }) {
  const args = [
    // The other views take COLLECTION/ID, and a slash may also belong to the ID.
    ["coreg:reference_id", "in", reference && [reference, reference.slice(reference.indexOf("/") + 1)]],
    ["coreg:verdict", "=", verdict],
    ["coreg:residual_ce90", "<=", ce90 && Number(ce90)],
    ["coreg:remaining_offset", "<=", remaining && Number(remaining)],
    ["owner", "=", owner],
  ]
    .filter(([, , value]) => value !== undefined)
    .map(([property, op, value]) => ({ op, args: [{ property }, value] }));
  const search = collection ? { collections: [collection] } : {};
  if (args.length) search.filter = args.length > 1 ? { op: "and", args } : args[0];
  if (start || end) {
    search.datetime = `${start ? `${start}T00:00:00Z` : ".."}/${end ? `${end}T23:59:59.999999Z` : ".."}`;
  }
  return search;
}

/** The job that made a result, unless it has been forgotten. */
export async function jobOf(item) {
  const wanted = { collection: item.collection, moving: item.properties["coreg:moving_id"], status: "successful", limit: 1000 };
  const { jobs } = await get("jobs", wanted);
  return jobs.find((job) => link(job, "result")?.href === link(item, "self").href);
}

/** A CSV file with a row for every result of the search. */
export async function shiftTable(search) {
  const rows = [["datetime", ...Object.keys(COLUMNS), "collection", "item"]];
  for (let body = { ...search, ...FIGURES_ONLY }; body; ) {
    const page = await call("POST", "stac/search", body);
    for (const item of page.features) {
      const values = Object.values(COLUMNS).map((name) => item.properties[`coreg:${name}`]);
      rows.push([acquired(item), ...values, item.collection, item.id]);
    }
    body = link(page, "next")?.body;
  }
  return csv(rows);
}
