// What a request would write, from the headers of one of its scenes.

import { get } from "../api.js";
import { bytes, counted, rounded } from "../parts.js";
import { scenePath } from "../pictures.js";
import { assetsIn } from "./options.js";

/** In words, for `count` scenes like this one and the assets that `form` asks for. */
export async function costOf(catalog, scene, count, bbox, form) {
  const sizes = await get(`${scenePath(catalog, scene)}/sizes`, { bbox });
  const asked = assetsIn(form);
  if (asked[0] === "none") return `It measures ${counted(count, "scene")} and writes no image.`;
  const chosen = Object.entries(sizes).filter(([key]) => !asked.length || asked[0] === "all" || asked.includes(key));
  if (!chosen.length) return `The size of ${scene.id} could not be read.`;
  const total = (name) => count * chosen.reduce((sum, [, size]) => sum + size[name], 0);
  return (
    `It aligns ${counted(chosen.length, "asset")} of ${counted(count, "scene")}: ` +
    `about ${rounded(total("pixels") / 1e6)} million pixels, or ${bytes(total("bytes"))} of imagery.`
  );
}
