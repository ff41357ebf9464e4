// What is made of the scenes that were found: a series, a pair or a subscription.

import { remember } from "../address.js";
import { byId, fieldsOf } from "../dom.js";
import { finder, found, openFinder } from "./finder.js";
import "./new-series.js";
import { draftSubscription } from "./new-subscription.js";
import "./pair.js";

const kinds = byId("kind-form");

export function openRegister(query) {
  if (query.make) kinds.elements.make.value = query.make;
  openFinder(query);
  showKind();
}

function showKind() {
  const make = kinds.elements.make.value;
  byId("register").dataset.make = make;
  remember("register", { make: make === "pair" ? "" : make });
}

kinds.addEventListener("change", showKind);

// These also spare the keyboard the way through a long list.
for (const shortcut of [byId("align-all"), byId("to-series")]) {
  found.addEventListener("change", () => (shortcut.hidden = found.scenes.length < 2));
  shortcut.addEventListener("click", () => {
    kinds.elements.make.value = "series";
    showKind();
    byId("series-form").querySelector("input").focus();
  });
}

byId("keep-aligned").addEventListener("click", () => {
  const { collection, bbox, ...same } = fieldsOf(byId("scene-form"));
  draftSubscription({ ...same, collections: collection, area: bbox }, finder().area.polygons);
});
