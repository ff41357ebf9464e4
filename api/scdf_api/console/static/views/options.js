// The options of a job, as fields that the pair, series and subscription forms share.

import { button, element } from "../dom.js";

const STACKING = { resampling: "auto", grid: "reference", extent: "full" };
const CHOICES = {
  resampling: ["Resampling", "nearest", "auto", "bilinear", "cubic", "lanczos", "none"],
  grid: ["Output grid", "moving", "reference"],
  extent: ["Extent", "overlap", "full"],
  model: ["Model", "dense", "affine", "shift"],
  field: ["Field", "full", "compact"],
};
const TEXTS = {
  assets: ["Assets to align", "all, none or A,B"],
  collection: ["Output collection", "coregistered"],
  band: ["Band to match", "chosen for you"],
};
const OPTIONS = [...Object.keys(CHOICES), "assets", "band", "bbox"];

function field(name, defaults) {
  const [title, ...rest] = CHOICES[name] ?? TEXTS[name];
  const options = () => rest.map((value) => new Option(value, value, value === defaults[name], value === defaults[name]));
  const control = name in CHOICES ? element("select", { name }, ...options()) : element("input", { name, placeholder: rest[0] });
  return element("label", {}, title, control);
}

/** Put the fields in the form's `.options`. Without `defaults` they are those for images that stack. */
export function addOptions(form, defaults = STACKING) {
  const fields = (...names) => names.map((name) => field(name, defaults));
  const stack = button("Use the settings for stacking", () => askForStacking(form), { type: "button", class: "small" });
  const advice = "Nearest moves by whole pixels. For images that stack exactly, use auto, the reference's grid and the full extent.";
  form.querySelector(".options").replaceWith(
    ...fields("assets", "resampling"),
    element("div", { class: "chips", role: "group", "aria-label": "Assets to align" }),
    ...(defaults === STACKING ? [] : [element("div", { class: "advice" }, element("small", {}, advice), stack)]),
    ...fields("collection"),
    element("details", {}, element("summary", {}, "More options"), element("div", {}, ...fields("grid", "extent", "model", "field", "band"))),
  );
  form.elements.assets.addEventListener("input", () => markAssets(form));
}

export function askForStacking(form) {
  for (const [name, value] of Object.entries(STACKING)) form.elements[name].value = value;
}

/** A form's fields as a request has them, with the job's options in an object of their own. */
export function withOptions(fields) {
  const part = (isOption) => Object.fromEntries(Object.entries(fields).filter(([name]) => OPTIONS.includes(name) === isOption));
  return { ...part(false), options: part(true) };
}

export const assetsIn = (form) => form.elements.assets.value.split(",").map((key) => key.trim()).filter(Boolean);

/** Buttons that put these keys in the form's field of assets, or take them out. */
export function offerAssets(form, keys) {
  const toggle = (key) => () => {
    const chosen = new Set(assetsIn(form).filter((each) => keys.includes(each)));
    if (!chosen.delete(key)) chosen.add(key);
    form.elements.assets.value = [...chosen].join(",");
    markAssets(form);
  };
  const chips = keys.map((key) => button(key, toggle(key), { type: "button", class: "small" }));
  form.querySelector(".chips").replaceChildren(...(keys.length > 1 ? chips : []));
  markAssets(form);
}

function markAssets(form) {
  for (const chip of form.querySelector(".chips").children) chip.ariaPressed = String(assetsIn(form).includes(chip.textContent));
}
