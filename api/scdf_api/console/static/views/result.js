// One result: before and after on the map, its figures, and the ways to take it away.

import { addressOf, addressOfItem, seriesAddress } from "../address.js";
import { baseOf, call, get, link, pathOf } from "../api.js";
import { button, byId, element, once, say } from "../dom.js";
import { Comparison } from "../map/comparison.js";
import { acquired, actions, badge, bytes, day, figures, linkTo, listed, metres, percent } from "../parts.js";
import { resultPath } from "../pictures.js";
import { openReport } from "../report.js";
import { commandFor, download, pythonFor, snippet } from "../takeaway.js";
import { jobOf } from "./result-search.js";

const comparison = once(() => new Comparison(byId("result-comparison"), "result", "swipe"));
let latest = 0;

export async function openResult({ collection = "", id = "", ...choices }) {
  const turn = ++latest;
  byId("result-body").hidden = true;
  say("result-title", "Result");
  const path = pathOf("stac", "collections", collection, "items", id);
  const item = await get(path);
  const value = (name) => item.properties[`coreg:${name}`];
  const job = await jobOf(item);
  const reference = await referenceOf(item, job);
  if (turn !== latest) return;

  byId("result-body").hidden = false;
  say("result-title", value("moving_id"));
  describe(item, value);
  offer(item, job, path);
  byId("result-comparison").hidden = !item.bbox;
  if (!item.bbox) return;
  comparison().open(item, choices);
  comparison().show({ result: item, bbox: item.bbox, shift: value("shift_p90"), ...reference });
}

/** A date of a series lies on its neighbour as that was aligned, and not as that came. */
async function referenceOf(item, job) {
  const { dates } = job?.series ? await get(pathOf("series", job.series, "dates")) : { dates: [] };
  const partner = dates.find((date) => date.item_id && date.id === item.properties["coreg:reference_id"]);
  if (!partner) return { reference: `${resultPath(item)}/reference`, referenceName: "Reference" };
  const result = { collection: item.collection, id: partner.item_id };
  return { reference: `${resultPath(result)}/after`, referenceName: `${day(partner.datetime)}, aligned` };
}

export function closeResult() {
  latest += 1;
  if (byId("result-comparison").children.length) comparison().clear();
}

function describe(item, value) {
  const { grid, resampling, series, warped_nothing: isPreview } = value("parameters") ?? {};
  const newer = link(item, "latest-version");
  const cautions = [
    value("verdict") === "unverified" && "Nothing could be verified, so the image was not moved.",
    value("verdict") === "partial" && "Measurements support only part of the ground. The rest is hatched.",
    value("left_out_fraction") >= 0.01 && `${percent(value("left_out_fraction"))} of the imagery was left out.`,
    isPreview && "No corrected image was written, so After is a preview made from the field.",
    newer && linkTo(addressOfItem(newer.href), "The source was reprocessed, and a newer result replaces this one."),
  ];
  const reference = `${series ? "in a series, beside" : "to"} ${value("reference_id")}`;
  byId("result-summary").replaceChildren(
    element("p", {}, badge(value("verdict")), " ", listed(day(acquired(item)), reference, item.properties.owner)),
    element("small", {}, listed(`In ${item.collection}`, grid && `${resampling} resampling, on the ${grid} grid`)),
    ...cautions.filter(Boolean).map((caution) => element("p", { class: "caution" }, caution)),
    figures({
      "Median shift": metres(value("shift_median")),
      "Residual CE90": metres(value("residual_ce90")),
      "Offset left": metres(value("remaining_offset")),
      "Overlap supported": percent(value("supported_fraction")),
    }),
  );
}

function offer(item, job, path) {
  const base = baseOf(item, "stac/collections");
  const assets = Object.entries(item.assets);
  const size = assets.reduce((sum, [, asset]) => sum + (asset["file:size"] ?? 0), 0);
  const address = link(item, "self").href;
  const remove = async () => {
    if (!confirm("Delete this result and its files? This cannot be undone.")) return;
    await call("DELETE", path);
    location.replace(addressOf("results"));
  };
  const file = ([key, { href, "file:size": count }]) => {
    const isOurs = href.startsWith(`${base}assets/`);
    const fetchIt = () => download(decodeURIComponent(href.slice(base.length - 1)));
    const control = isOurs ? button(key, fetchIt, { class: "plain" }) : linkTo(href, key, { rel: "noreferrer" });
    return element("li", {}, control, count && element("small", {}, bytes(count)));
  };
  byId("result-takeaway").replaceChildren(
    actions(
      button(size ? `Download, ${bytes(size)}` : "Download", () => download(`/downloads/results/${item.collection}/${item.id}`), {
        class: "primary",
        "aria-label": "Download the result",
      }),
      button("Report", () => openReport(item.assets.report?.href, base, item.properties["coreg:moving_id"])),
    ),
    element("details", {}, element("summary", {}, "One file at a time"), element("ul", { class: "files" }, ...assets.map(file))),
    snippet("STAC item", "item's link", address),
    snippet("Python", "Python", pythonFor(address)),
    ...(job ? [snippet("Command line", "command", commandFor(job.id, base))] : []),
    actions(
      job && linkTo(addressOf("jobs", { id: job.id }), "Its job"),
      job?.series && linkTo(seriesAddress(job), "Its series"),
      button("Delete", remove, { class: "small danger" }),
    ),
  );
}
