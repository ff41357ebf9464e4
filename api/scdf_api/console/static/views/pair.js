// Choosing a pair, and submitting it.

import { addressOf, addressOfItem } from "../address.js";
import { call, link } from "../api.js";
import { answer, attempt, byId, fieldsOf, onSubmit, say } from "../dom.js";
import { linkTo, minute } from "../parts.js";
import { costOf } from "./cost.js";
import { chosenCatalog, found } from "./finder.js";
import { addOptions, offerAssets, withOptions } from "./options.js";

const form = byId("pair-form");
const list = byId("scene-list");
const requestOf = (fields) => ({ ...withOptions(fields), catalog: chosenCatalog() });

addOptions(form, {});

onSubmit(form, async (fields) => {
  const request = requestOf(fields);
  say("pair-note", "");
  // A wrong ID is better learnt here, beside the form, than from a failed job.
  const checked = await call("POST", "jobs?dry_run=true", request).catch((error) => {
    if (error.status !== 503) throw error; // a job waits out a catalog's outage
  });
  if (checked?.existing) return pointTo(checked.existing);
  await call("POST", "jobs", request);
  location.hash = "jobs";
});

function pointTo(job) {
  const result = link(job, "result");
  const onward = result ? linkTo(addressOfItem(result.href), "See its result.") : linkTo(addressOf("jobs", { id: job.id }), "Follow it.");
  answer("pair-note", `The same was asked on ${minute(job.created)}. `, onward);
}

async function preview() {
  if (!form.reportValidity()) return;
  say("pair-note", "");
  const { request, existing } = await call("POST", "jobs?dry_run=true", requestOf(fieldsOf(form)));
  if (existing) return pointTo(existing);
  answer("pair-note", await costOf(request.moving.catalog, request.moving, 1, form.elements.bbox.value, form));
}

function markChosen() {
  for (const choice of list.querySelectorAll("button[name]")) {
    choice.ariaPressed = String(form.elements[choice.name].value === choice.value);
  }
}

list.addEventListener("click", ({ target }) => {
  if (!target.matches("button[name]")) return;
  form.elements[target.name].value = target.value;
  markChosen();
});
found.addEventListener("change", () => {
  if (found.scenes.length) form.elements.bbox.value = found.search.bbox ?? "";
  offerAssets(form, found.scenes[0]?.assets ?? []);
  markChosen();
});
form.addEventListener("input", markChosen);
form.elements.preview.addEventListener("click", ({ target }) => attempt(target, preview));
