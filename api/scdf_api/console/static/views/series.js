// One series: its progress, its dates, and the ways to take it away.

import { addressOf } from "../address.js";
import { baseOf, call, get, link, pathOf } from "../api.js";
import { button, byId, element, say } from "../dom.js";
import { actions, badge, counted, figures, linkTo, listed, metres, minute, progressOf } from "../parts.js";
import { openReport } from "../report.js";
import { commandFor, download, pythonFor, snippet } from "../takeaway.js";
import { titleOf } from "./series-list.js";
import { closeTimeline, shiftOf, showTimeline } from "./timeline.js";

let asked = {};
let offered = null;

export function openSeries(query) {
  [asked, offered] = [query, null];
  byId("series-body").hidden = true;
  say("series-title", "Series");
}

export function closeSeries() {
  asked = {};
  closeTimeline();
}

/** Gives "done" once the series can change no more. */
export async function refreshSeries() {
  const query = asked;
  const series = await get(pathOf("series", query.id));
  const { dates } = series.finished ? await get(pathOf("series", query.id, "dates")) : { dates: [] };
  if (query !== asked) return;
  byId("series-body").hidden = false;
  say("series-title", titleOf(series));
  describe(series, dates);
  const hasResults = dates.some((date) => date.item_id);
  // Redrawing the buttons would drop the keyboard's focus.
  if (offered !== Boolean(series.finished)) byId("series-takeaway").replaceChildren(...nextSteps(series, hasResults).filter(Boolean));
  offered = Boolean(series.finished);
  byId("series-stage").hidden = !hasResults;
  byId("series-waiting").hidden = hasResults;
  byId("series-waiting").replaceChildren(...(series.finished ? ["No date was aligned."] : [progressOf(series), "It goes on when this page is closed."]));
  if (hasResults) await showTimeline(series, dates, query);
  return series.finished && "done";
}

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted.length ? (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2 : null;
}

function describe({ status, created, owner, request, error, dates: counts }, dates) {
  const aligned = dates.filter((date) => date.east_m != null);
  const shifts = aligned.map(shiftOf);
  const values = {
    Aligned: `${counts.aligned} of ${counts.total}`,
    "Median shift": metres(median(shifts)),
    "Largest shift": metres(Math.max(...shifts)),
    "Median uncertainty": metres(median(aligned.map((date) => date.uncertainty_m))),
  };
  const declined = dates.filter((date) => date.verdict === "declined");
  const why = ({ id, reason }) => element("small", { class: "reason" }, element("strong", {}, id), ` ${reason}`);
  const parts = [
    element("p", {}, badge(status), " ", listed(minute(created), owner)),
    element("small", {}, listed(counts.total && counted(counts.total, "date"), `into ${request.collection}`, `${request.options.resampling} resampling`)),
    error && element("p", { class: "caution" }, error.message),
    aligned.length && figures(values),
    declined.length && element("details", {}, element("summary", {}, `Why ${counted(declined.length, "date")} could not be aligned`), ...declined.map(why)),
  ];
  byId("series-summary").replaceChildren(...parts.filter(Boolean));
}

function nextSteps(series, hasResults) {
  const { id, status, finished } = series;
  const jobs = linkTo(addressOf("jobs", { series: id }), "Its jobs");
  const cancel = () => confirm("Cancel this series?") && call("DELETE", `series/${id}`);
  if (!finished) return [actions(button("Cancel", cancel), jobs)];

  const base = baseOf(series, "series");
  const retry = async () => (location.hash = addressOf("series", { id: (await call("POST", `series/${id}/retry`)).id }));
  const [report, shifts] = [link(series, "report"), link(series, "shifts")];
  const archive = `downloads/series/${id}`;
  return [
    actions(
      hasResults && button("Download", () => download(`/${archive}`), { class: "primary", "aria-label": "Download the series" }),
      shifts && button("Shifts", () => download(`/series/${id}/shifts.csv`, "shifts.csv"), { "aria-label": "Download the table of shifts" }),
      report && button("Report", () => openReport(report.href, base, titleOf(series))),
      status !== "successful" && button("Retry", retry),
    ),
    hasResults && snippet("Python", "Python", pythonFor(`${base}${archive}/collection.json`)),
    hasResults && snippet("Command line", "command", commandFor(id, base)),
    actions(jobs, hasResults && linkTo(addressOf("results", { collection: series.request.collection }), "Its results")),
  ];
}
