// Making, pausing and deleting subscriptions.

import { call, get } from "./api.js";
import { button, byId, onSubmit, say, showRows } from "./dom.js";
import { actions, badge, figures, minute, row, subject } from "./parts.js";

const form = byId("subscription-form");
let latest = 0;

export async function refreshSubscriptions() {
  const turn = ++latest;
  const { subscriptions } = await get("subscriptions");
  if (turn !== latest) return;
  showRows(byId("subscription-list"), subscriptions, subscriptionRow);
  say("subscription-note", subscriptions.length ? "" : "No subscriptions yet. Make one below.");
}

function subscriptionRow({ id, paused, request, polled, counts, last_error: error }) {
  const change = (method, body) => call(method, `subscriptions/${id}`, body).then(refreshSubscriptions);
  const remove = () =>
    confirm("Delete this subscription? Its jobs and results stay.") && change("DELETE");
  const area = Array.isArray(request.area) ? request.area.join(", ") : request.area ? "polygons" : "everywhere";
  const reference = request.reference.id ?? `the best of ${request.reference.collection}`;
  const details = [area, `to ${reference}`, polled && `polled ${minute(polled)}`];
  return row(
    badge(paused ? "paused" : "active"),
    subject(
      `${request.collections.join(", ")} in ${request.catalog}`,
      details.filter(Boolean).join(" · "),
      error && `${minute(error.time)}: ${error.message}`,
    ),
    figures({
      Done: counts.successful,
      "To do": counts.waiting + counts.accepted + counts.running,
      Failed: counts.failed,
    }),
    actions(
      button(paused ? "Resume" : "Pause", () => change("PATCH", { paused: !paused }), { "data-role": "pause" }),
      button("Delete", remove, { "data-role": "delete" }),
    ),
  );
}

function showPreview({ pairs, more, warning }) {
  const pairRow = ({ moving, reference, skipped }) => row(subject(moving.id, skipped ?? `to ${reference.id}`));
  byId("preview-list").replaceChildren(...pairs.map(pairRow));
  const found = more ? "It would begin with these scenes." : "It would take these scenes.";
  say("preview-note", pairs.length ? found : (warning ?? "No recent scene fits. Give an earlier day to look further back."));
}

onSubmit(form, async ({ resampling, ...fields }, submitter) => {
  const definition = { reference: { collection: fields.collections }, options: { resampling }, ...fields };
  byId("preview-list").replaceChildren();
  say("preview-note", "");
  if (submitter.value === "preview") {
    showPreview(await call("POST", "subscriptions?dry_run=true", definition));
    return;
  }
  await call("POST", "subscriptions", definition);
  form.reset();
  await refreshSubscriptions();
});
