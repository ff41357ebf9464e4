// The subscriptions and their health. They are paused and deleted here.

import { addressOf, allFields, remember } from "../address.js";
import { call, get } from "../api.js";
import { button, byId, element, fieldsOf, fill, say, showRows } from "../dom.js";
import { actions, badge, counted, figures, linkTo, listed, minute, row, subject } from "../parts.js";
import { openDraft, showAreas } from "./new-subscription.js";

const filter = byId("subscription-filter");
let latest = 0;

export function openSubscriptions(query) {
  fill(filter, query);
  openDraft(refreshSubscriptions);
}

export async function refreshSubscriptions() {
  const turn = ++latest;
  const wanted = fieldsOf(filter);
  const { subscriptions } = await get("subscriptions", wanted);
  if (turn !== latest) return;
  showRows(byId("subscription-list"), subscriptions, subscriptionRow);
  showAreas(subscriptions);
  const none = Object.keys(wanted).length ? "No subscription passes these filters." : "No subscriptions yet. Draw an area, and make one.";
  say("subscription-note", subscriptions.length ? "" : none);
}

function subscriptionRow(subscription) {
  const { id, name, owner, health, paused, request, polled, counts, errors } = subscription;
  const change = (method, body) => call(method, `subscriptions/${id}`, body).then(refreshSubscriptions);
  const watched = `${request.collections.join(", ")} in ${request.catalog}`;
  const remove = () => confirm(`Delete the subscription ${name ?? `to ${watched}`}? Its jobs and results stay.`) && change("DELETE");
  const itsSeries = addressOf("series", { subscription: id });
  const jobs = (count, status) => {
    const label = `${counted(count, `${status} job`)}: ${name ?? watched}`;
    // A date that a series declined has no job: the series says why.
    const address = request.series ? itsSeries : addressOf("jobs", { subscription: id, status });
    return count ? linkTo(address, String(count), { class: status, "aria-label": label }) : 0;
  };
  const about = subject(
    name ?? watched,
    listed(name && watched, `into ${request.collection}`, owner, polled && `polled ${minute(polled)}`),
    ...errors.map((error) => `${minute(error.time)}: ${error.message}`),
  );
  about.append(...referencesOf(subscription));
  return row(
    about,
    badge(health === "ok" ? "healthy" : health),
    figures({
      Done: jobs(counts.successful, "successful"),
      "To do": counts.waiting + counts.accepted + counts.running,
      Failed: jobs(counts.failed, "failed"),
    }),
    actions(
      request.series
        ? linkTo(itsSeries, "Its series", { class: "button small" })
        : linkTo(addressOf("results", { collection: request.collection }), "Its results", { class: "button small" }),
      button(paused ? "Resume" : "Pause", () => change("PATCH", { paused: !paused }), { class: "small", "data-role": "pause" }),
      button("Delete", remove, { class: "small danger", "data-role": "delete" }),
    ),
  );
}

function referencesOf({ request: { reference, series }, references, tiles, rejected_references: rejected }) {
  const line = (text) => element("small", {}, text);
  const pinned = references.map(({ tile, id }) => {
    const fared = tiles.find((each) => each.reference === id && each.tile === tile);
    return line(listed(`Pinned${tile ? ` on ${tile}` : ""}: ${id}`, fared && `${fared.locked} locked, ${fared.declined} declined`));
  });
  const chosen = series ? "the mean position of its dates" : `the best of ${reference.collection}`;
  const given = line(listed(`Reference: ${reference.id ?? chosen}`, reference.more?.length && `and ${reference.more.length} more`));
  const lines = [...(pinned.length ? pinned : [given]), ...rejected.map(({ id, reason }) => line(`Passed over ${id}: ${reason}`))];
  return lines.length > 3 ? [element("details", {}, element("summary", {}, counted(pinned.length, "pinned reference")), ...lines)] : lines;
}

filter.addEventListener("submit", (event) => event.preventDefault());
filter.addEventListener("change", () => {
  remember("subscriptions", allFields(filter));
  refreshSubscriptions().catch((error) => say("problem", error.message));
});
