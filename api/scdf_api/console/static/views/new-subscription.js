// Previewing and making a subscription, with the areas of all of them on a map.

import { call } from "../api.js";
import { answer, byId, fill, onSubmit, once, say } from "../dom.js";
import * as L from "../leaflet.js";
import { AreaPicker } from "../map/area.js";
import { Footprints } from "../map/footprints.js";
import { boundsOf, makeMap, showAll } from "../map/map.js";
import { row, subject } from "../parts.js";
import { costOf } from "./cost.js";
import { addOptions, askForStacking, withOptions } from "./options.js";

const form = byId("subscription-form");
let draft = null;
let onMade;
let areasShown = "[]";

addOptions(form, { grid: "reference" });

const chart = once(() => {
  const map = makeMap(byId("subscription-map"), "Map of the subscriptions");
  return { map, areas: new Footprints(map), area: new AreaPicker(map, form.elements.area) };
});

/** Go to the form, filled in from a search for scenes. */
export function draftSubscription(fields, polygons) {
  draft = { fields, polygons };
  location.hash = "subscriptions";
}

export function openDraft(whenMade) {
  const { area } = chart();
  onMade = whenMade;
  if (!draft) return;
  fill(form, draft.fields);
  askForStacking(form);
  area.show(draft.polygons);
  form.elements.name.focus();
  draft = null;
}

export function showAreas(subscriptions) {
  const wanted = subscriptions.map(({ name, request }) => [name ?? request.collections.join(", "), request.area]);
  if (areasShown === JSON.stringify(wanted)) return;
  areasShown = JSON.stringify(wanted);
  const { map, areas } = chart();
  areas.clear();
  for (const [name, area] of wanted) areas.add(Array.isArray(area) ? L.rectangle(boundsOf(area)).toGeoJSON() : area, name);
  if (!form.elements.area.value) showAll(map, areas.bounds);
}

async function preview(definition, bbox) {
  const { pairs, more, warning } = await call("POST", "subscriptions?dry_run=true", definition);
  const pairRow = ({ moving, reference, skipped }) => row(subject(moving.id, skipped ?? (reference ? `to ${reference.id}` : "to the other dates")));
  byId("preview-list").replaceChildren(...pairs.map(pairRow));
  if (!pairs.length) return answer("preview-note", warning ?? "No recent scene fits. Give an earlier day to look further back.");
  const found = more ? "It would begin with these scenes." : "It would take these scenes.";
  answer("preview-note", found);
  const taken = pairs.filter(({ skipped }) => !skipped);
  if (taken.length) answer("preview-note", `${found} ${await costOf(definition.catalog, taken[0].moving, taken.length, bbox, form)}`);
}

onSubmit(form, async ({ cut, ...fields }, submitter) => {
  const bbox = cut && fields.area;
  const area = chart().area.polygons ?? fields.area;
  const definition = withOptions({ reference: { collection: fields.collections }, ...fields, area, bbox });
  byId("preview-list").replaceChildren();
  say("preview-note", "");
  if (submitter.value === "preview") return preview(definition, bbox);
  await call("POST", "subscriptions", definition);
  form.reset();
  chart().area.show();
  await onMade();
});
