// Every series, newest first.

import { addressOf, allFields, remember } from "../address.js";
import { get, link } from "../api.js";
import { byId, fieldsOf, fill, say, showRows } from "../dom.js";
import { actions, badge, counted, figures, linkTo, listed, minute, progressOf, row, subject } from "../parts.js";

const PAGE = 50;
const filter = byId("series-filter");
let before;
let latest = 0;

export const titleOf = ({ name, dates }) => name ?? (dates.total ? `A series of ${counted(dates.total, "date")}` : "A series");

export function openSeriesList(query) {
  fill(filter, query);
  before = query.before;
}

export async function refreshSeriesList() {
  const turn = ++latest;
  const wanted = fieldsOf(filter);
  const page = await get("series", { ...wanted, before, limit: PAGE });
  if (turn !== latest) return;
  showRows(byId("series-list"), page.series, seriesRow);
  byId("no-series").hidden = page.series.length > 0;
  Object.assign(byId("older-series"), { hidden: !link(page, "next"), href: addressOf("series", { ...wanted, before: page.series.at(-1)?.id }) });
}

function seriesRow(series) {
  const { id, status, created, owner, request, dates, error } = series;
  return row(
    badge(status),
    subject(titleOf(series), listed(minute(created), `into ${request.collection}`, owner), error?.message),
    status === "running" && progressOf(series),
    dates.aligned != null && figures({ Aligned: dates.aligned, Declined: dates.declined }),
    actions(linkTo(addressOf("series", { id }), "View", { class: "button primary", "aria-label": `View: ${titleOf(series)}` })),
  );
}

filter.addEventListener("submit", (event) => event.preventDefault());
filter.addEventListener("change", () => {
  before = "";
  remember("series", { ...allFields(filter), before });
  refreshSeriesList().catch((error) => say("problem", error.message));
});
