// Finding scenes by area, days and cloud, and showing them on the map.

import { allFields, remember } from "../address.js";
import { get, pathOf, queryOf } from "../api.js";
import { collectionsOf } from "../catalogs.js";
import { button, byId, element, fill, onSubmit, once, say } from "../dom.js";
import { AreaPicker } from "../map/area.js";
import { Footprints } from "../map/footprints.js";
import { makeMap, outlineOf, showAll } from "../map/map.js";
import { Slot, tiles } from "../map/tiles.js";
import { actions, counted, day, listed, row, subject } from "../parts.js";
import { scenePath, thumbnail } from "../pictures.js";

// With no area, a global catalog would send scenes from everywhere, and slowly.
const MOST_SCENES = { inAnArea: 500, anywhere: 100 };
const form = byId("scene-form");
const list = byId("scene-list");
let latest = 0;

/** The last search's answer and its fields. It sends "change" when there is a new one. */
export const found = Object.assign(new EventTarget(), { scenes: [], search: {} });
export const nameOf = ({ collection, id }) => `${collection}/${id}`;
export const chosenCatalog = () => form.elements.catalog.value;

export const finder = once(() => {
  const map = makeMap(byId("scene-map"), "Map of the scenes");
  const searchThere = () => (form.elements.collection.value ? form.requestSubmit() : form.elements.collection.focus());
  return { map, imagery: new Slot(map), footprints: new Footprints(map), area: new AreaPicker(map, form.elements.bbox, searchThere) };
});

/** An address with no search leaves the last one as it is. */
export function openFinder(query) {
  const { area } = finder();
  const isNew = [...form.elements].some(({ name }) => name && (query[name] ?? "") !== (found.search[name] ?? ""));
  if (!query.collection) return remember("register", found.search);
  if (!isNew) return;
  fill(form, query);
  area.show();
  form.requestSubmit();
}

async function findScenes(search) {
  const turn = ++latest;
  const { catalog, ...query } = search;
  remember("register", allFields(form));
  present([], search);
  say("scene-note", "Searching…");
  const limit = query.bbox ? MOST_SCENES.inAnArea : MOST_SCENES.anywhere;
  const answer = await get(pathOf("catalogs", catalog, "scenes"), { ...query, limit }).catch((error) => error);
  if (turn !== latest) return;
  say("scene-note", "");
  if (answer instanceof Error) throw answer;
  present(answer.scenes, search);
  if (answer.more) say("scene-note", "The catalog has more than these. Narrow the area or the days.");
  else if (!answer.scenes.length) say("scene-note", "No scenes. Widen the area, the days or the cloud limit.");
}

function present(scenes, search) {
  const { map, imagery, footprints } = finder();
  Object.assign(found, { scenes, search });
  imagery.show();
  byId("collection-list").hidden = true;
  footprints.clear();
  list.replaceChildren(...scenes.map(sceneRow));
  say("scene-count", scenes.length ? counted(scenes.length, "scene") : "Scenes");
  if (scenes.length) {
    if (!search.bbox) showAll(map, footprints.bounds);
    showScene(scenes.reduce((best, scene) => ((scene.cloud_cover ?? 100) < (best.cloud_cover ?? 100) ? scene : best)));
  }
  found.dispatchEvent(new Event("change"));
}

function showScene(scene) {
  const { map, imagery } = finder();
  const { catalog, bbox } = found.search;
  const bounds = outlineOf(scene.footprint).getBounds();
  map.say("");
  imagery.show(tiles(`${scenePath(catalog, scene)}/tiles`, { name: "The scene", bounds, query: { bbox } }));
  if (!map.getBounds().intersects(bounds)) showAll(map, bounds);
  for (const each of list.children) each.querySelector(".picture").ariaCurrent = each.scene === scene ? "true" : null;
}

function sceneRow(scene) {
  const { catalog, bbox } = found.search;
  const about = (label) => ({ value: nameOf(scene), "aria-label": `${label}: ${scene.id}` });
  const side = (name, label) => element("button", { name, class: "small", ...about(label) }, label);
  const picture = thumbnail(`${scenePath(catalog, scene)}/thumbnail?${queryOf({ bbox })}`);
  const cloud = scene.cloud_cover != null && `${Math.round(scene.cloud_cover)}% cloud`;
  const made = row(
    element("input", { type: "checkbox", checked: "", class: "for-series", ...about("In the series") }),
    button(picture, () => showScene(scene), { class: "picture", ...about("Show on the map") }),
    subject(listed(day(scene.acquired), cloud), listed(scene.id, scene.platform)),
    actions(side("reference", "As reference"), side("moving", "As moving")),
  );
  finder().footprints.add(scene.footprint, `${day(scene.acquired)} ${scene.id}`, made, () => {
    showScene(scene);
    list.parentElement.scrollTo({ top: made.offsetTop - list.offsetTop });
  });
  return Object.assign(made, { scene });
}

async function listCollections() {
  const search = (name) => () => {
    form.elements.collection.value = name;
    form.elements.collection.focus();
    form.requestSubmit();
  };
  const names = await collectionsOf(chosenCatalog());
  if (!names.length) throw new Error("This catalog lists no collections. Type the name of one.");
  byId("collection-list").replaceChildren(...names.map((name) => button(name, search(name), { class: "small" })));
  byId("collection-list").firstChild.focus();
}

function offerList() {
  byId("collection-list").replaceChildren(button("List the collections", listCollections));
  byId("collection-list").hidden = false;
}

onSubmit(form, findScenes, { isSearch: true });
form.elements.catalog.addEventListener("change", offerList);
offerList();
