// The source catalogs and their collections, offered in the forms.

import { get, pathOf } from "./api.js";
import { byId } from "./dom.js";

const known = new Map();
let wanted = null;

export async function offerCatalogs() {
  const { catalogs, default: usual } = await get("catalogs");
  for (const select of document.querySelectorAll("select[name=catalog]")) {
    select.replaceChildren(...catalogs.map((name) => new Option(name, name, name === usual, name === usual)));
  }
}

export async function collectionsOf(catalog) {
  if (!known.has(catalog)) known.set(catalog, (await get(pathOf("catalogs", catalog, "collections"))).collections);
  return known.get(catalog);
}

async function offerCollections({ target }) {
  const catalog = (wanted = target.form.elements.catalog.value);
  byId("collections").replaceChildren();
  // They are only suggestions: a search will say what is wrong with the catalog.
  const names = await collectionsOf(catalog).catch(() => []);
  if (catalog === wanted) byId("collections").replaceChildren(...names.map((name) => new Option("", name)));
}

for (const field of document.querySelectorAll("[list=collections]")) field.addEventListener("focus", offerCollections);
