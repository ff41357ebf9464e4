// The list of results, and their footprints on a map.

import { allFields, remember, resultAddress, seriesAddress } from "../address.js";
import { baseOf, call, get, link, pathOf } from "../api.js";
import { chartResults } from "../charts/reference-chart.js";
import { attempt, button, byId, fieldsOf, fill, onSubmit, once, say } from "../dom.js";
import { Footprints } from "../map/footprints.js";
import { makeMap, showAll } from "../map/map.js";
import { Slot, tiles } from "../map/tiles.js";
import { acquired, actions, badge, day, figures, linkTo, listed, metres, percent, row, subject } from "../parts.js";
import { resultPath, thumbnail } from "../pictures.js";
import { openReport } from "../report.js";
import { save } from "../takeaway.js";
import { FIGURES_ONLY, jobOf, searchFor, shiftTable } from "./result-search.js";

const PAGE = 25;
const form = byId("result-filter");
let nextPage = null;
let latest = 0;

const overview = once(() => {
  const map = makeMap(byId("results-map"), "Map of the results");
  return { map, imagery: new Slot(map), footprints: new Footprints(map) };
});

export async function openResults(query) {
  fill(form, query);
  const [{ collections }] = await Promise.all([get("stac/collections"), refreshResults()]);
  byId("result-collections").replaceChildren(...collections.map(({ id }) => new Option("", id)));
}

async function refreshResults() {
  const turn = ++latest;
  const wanted = fieldsOf(form);
  remember("results", allFields(form));
  const search = searchFor(wanted);
  const [page, series] = await Promise.all([
    call("POST", "stac/search", { ...search, limit: PAGE }),
    wanted.reference && call("POST", "stac/search", { ...search, ...FIGURES_ONLY }),
  ]);
  if (turn !== latest) return;
  const { map, imagery, footprints } = overview();
  byId("result-list").replaceChildren();
  footprints.clear();
  append(page, search);
  chartResults(wanted.reference, series?.features ?? [], Boolean(series && link(series, "next")));
  showAll(map, footprints.bounds);
  const newest = page.features.find((item) => item.bbox && item.assets.thumbnail);
  imagery.show(newest && tiles(`${resultPath(newest)}/after`, { name: "The newest result", query: { look: "colour" } }));
  const none = Object.keys(wanted).length ? "No result passes these filters." : "No results yet. Each successful job leaves one here.";
  say("result-note", page.features.length ? "" : none);
  byId("result-table").hidden = !page.features.length;
  Object.assign(byId("delete-collection"), { hidden: !(wanted.collection && page.features.length), value: wanted.collection });
}

function append(page, search) {
  byId("result-list").append(...page.features.map(resultRow));
  const next = link(page, "next");
  nextPage = next && { ...search, limit: PAGE, ...next.body };
  byId("more-results").hidden = !next;
}

function resultRow(item) {
  const value = (name) => item.properties[`coreg:${name}`];
  const about = (label) => ({ class: "small", "aria-label": `${label}: ${value("moving_id")}` });
  const address = resultAddress(item.collection, item.id);
  const { grid, resampling, series } = value("parameters") ?? {};
  const lost = value("left_out_fraction");
  const details = listed(
    day(acquired(item)),
    series ? "part of a series" : `to ${value("reference_id")}`,
    `in ${item.collection}`,
    item.properties.owner,
    grid && `${resampling}, on the ${grid} grid`,
    lost > 0 && `${lost < 0.01 ? "under 1%" : percent(lost)} of the imagery left out`,
  );
  const showItsReport = () => openReport(item.assets.report?.href, baseOf(item, "stac/collections"), value("moving_id"));
  const showItsSeries = async () => {
    const job = series && (await jobOf(item));
    if (series && !job) throw new Error("The service no longer has a record of this result's series.");
    if (job) return location.assign(seriesAddress(job));
    fill(form, { reference: value("reference_id") });
    form.elements.reference.focus();
    return refreshResults();
  };
  const made = row(
    linkTo(address, thumbnail(`${resultPath(item)}/thumbnail`), { class: "picture", tabindex: -1, "aria-hidden": true }),
    subject(linkTo(address, value("moving_id")), details),
    figures({
      Shift: metres(value("shift_median")),
      CE90: metres(value("residual_ce90")),
      "Offset left": metres(value("remaining_offset")),
      Supported: percent(value("supported_fraction")),
    }),
    actions(badge(value("verdict")), button("Series", showItsSeries, about("Series")), button("Report", showItsReport, about("Report"))),
  );
  overview().footprints.add(item.geometry, value("moving_id"), made, () => (location.hash = address));
  return made;
}

const onPress = (id, action) => byId(id).addEventListener("click", ({ target }) => attempt(target, () => action(target)));

onSubmit(form, refreshResults, { isSearch: true });
onPress("result-table", async () => save(await shiftTable(searchFor(fieldsOf(form))), "shifts.csv"));
onPress("more-results", async () => {
  const [turn, search] = [latest, nextPage];
  const page = await call("POST", "stac/search", search);
  if (turn === latest) append(page, search);
});
onPress("delete-collection", async ({ value: collection }) => {
  if (!confirm(`Delete the collection ${collection}, with every result in it, whatever the other filters say? This cannot be undone.`)) return;
  await call("DELETE", pathOf("stac", "collections", collection));
  await openResults({});
});
