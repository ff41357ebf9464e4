// The source catalogs and their collections, offered in the forms.

import { get } from "./api.js";
import { byId } from "./dom.js";

const known = new Map();
let wanted = null;

export async function offerCatalogs() {
  const { catalogs, default: usual } = await get("catalogs");
  for (const select of document.querySelectorAll("select[name=catalog]")) {
    select.replaceChildren(...catalogs.map((name) => new Option(name, name, name === usual, name === usual)));
  }
}

async function offerCollections({ target }) {
  const catalog = (wanted = target.closest("section").querySelector("select[name=catalog]").value);
  byId("collections").replaceChildren();
  if (!known.has(catalog)) {
    // They are only suggestions: a search will say what is wrong with the catalog.
    const answer = await get(`catalogs/${encodeURIComponent(catalog)}/collections`).catch(() => null);
    if (!answer) return;
    known.set(catalog, answer.collections);
  }
  if (catalog === wanted) byId("collections").replaceChildren(...known.get(catalog).map((name) => new Option("", name)));
}

for (const field of document.querySelectorAll("[list=collections]")) field.addEventListener("focus", offerCollections);
