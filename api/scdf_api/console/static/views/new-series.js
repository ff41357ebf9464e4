// Choosing the dates of a series, and starting it.

import { addressOf } from "../address.js";
import { call } from "../api.js";
import { answer, attempt, byId, fieldsOf, onSubmit, say } from "../dom.js";
import { parseBox, squareKilometres } from "../map/area.js";
import { bytes, counted, day, listed, rounded } from "../parts.js";
import { costOf } from "./cost.js";
import { found, nameOf } from "./finder.js";
import { addOptions, offerAssets, withOptions } from "./options.js";

const form = byId("series-form");
const list = byId("scene-list");
const everyScene = byId("every-scene");

addOptions(form);

const chosen = () => [...list.querySelectorAll("li:has(:checked)")].map((row) => row.scene);

function describeChoice() {
  const scenes = chosen();
  const box = parseBox(found.search.bbox);
  const summary = listed(
    counted(scenes.length, "scene"),
    scenes.length && `${day(scenes.at(-1).acquired)} to ${day(scenes[0].acquired)}`,
    box ? `${rounded(squareKilometres(box))}\u00a0km²` : "whole scenes",
  );
  say("series-choice", found.scenes.length ? summary : "Draw an area and search, and the scenes there become the series.");
  say("series-cost", "");
  everyScene.checked = scenes.length === found.scenes.length;
  everyScene.indeterminate = !everyScene.checked && scenes.length > 0;
  const { reference } = form.elements;
  const held = reference.value;
  const options = scenes.map((scene) => new Option(`${day(scene.acquired)} ${scene.id}`, nameOf(scene), false, nameOf(scene) === held));
  reference.replaceChildren(reference.firstChild, ...options);
}

function requestOf(fields) {
  const images = chosen().map(nameOf);
  if (images.length < 2) throw new Error("A series needs two or more scenes. Search, and tick them in the list.");
  return { ...withOptions(fields), images, catalog: found.search.catalog, bbox: parseBox(found.search.bbox) ?? undefined };
}

async function preview() {
  const request = requestOf(fieldsOf(form));
  say("series-cost", "Looking at the scenes…");
  try {
    const [{ cost, existing }, size] = await Promise.all([
      call("POST", "series?dry_run=true", request),
      costOf(request.catalog, chosen()[0], request.images.length, found.search.bbox, form),
    ]);
    const read = cost.bytes_to_read ? `, and reads about ${bytes(cost.bytes_to_read)}` : "";
    const work = `${size} It matches at most ${counted(cost.most_estimates, "pair")} of dates${read}.`;
    answer("series-cost", existing ? "The same series was asked for already, so it costs nothing." : work);
  } catch (error) {
    say("series-cost", "");
    throw error;
  }
}

onSubmit(form, async (fields) => {
  const { id } = await call("POST", "series", requestOf(fields));
  location.hash = addressOf("series", { id });
});
form.elements.preview.addEventListener("click", ({ target }) => attempt(target, preview));
list.addEventListener("change", describeChoice);
everyScene.addEventListener("change", () => {
  for (const box of list.querySelectorAll("input")) box.checked = everyScene.checked;
  describeChoice();
});
found.addEventListener("change", () => {
  offerAssets(form, found.scenes[0]?.assets ?? []);
  describeChoice();
});
describeChoice();
