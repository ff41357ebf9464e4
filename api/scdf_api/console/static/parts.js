// The pieces that every list is made of.

import { element } from "./dom.js";

export const row = (...children) => element("li", {}, ...children);
export const badge = (state) => element("span", { class: `badge ${state}` }, state);
export const actions = (...buttons) => element("div", { class: "actions" }, ...buttons);

export const linkTo = (href, label, attributes = {}) => element("a", { href, ...attributes }, label);
export const listed = (...details) => details.filter(Boolean).join(" · ");

export function subject(title, detail, ...causes) {
  return element(
    "div",
    { class: "subject" },
    element("b", {}, title),
    element("small", {}, detail),
    ...causes.map((cause) => cause && element("small", { class: "cause" }, cause)),
  );
}

export function progressOf({ progress, stage }) {
  const bar = element("progress", { max: 100, value: progress, "aria-label": "Progress" });
  return element("div", { class: "progress" }, bar, element("small", {}, `${progress}% ${stage ?? ""}`));
}

export function figures(values) {
  const figure = ([name, value]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, value instanceof Node ? value : String(value)));
  return element("dl", {}, ...Object.entries(values).map(figure));
}

export const day = (time) => new Date(time).toISOString().slice(0, 10);
export const minute = (time) => `${day(time)} ${new Date(time).toISOString().slice(11, 16)} UTC`;
export const metres = (length) => (length == null ? "–" : `${length.toFixed(Math.abs(length) < 10 ? 2 : 1)} m`);
/** Rounded down, so that a partial result never shows the 90% that verifies one. */
export const percent = (share) => (share == null ? "–" : `${Math.floor(100 * share)}%`);
export const acquired = ({ properties }) => properties.datetime ?? properties.start_datetime;
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const rounded = (value) => Number(value.toPrecision(2)).toLocaleString("en");

export function bytes(count) {
  const power = Math.min(4, Math.max(1, Math.floor(Math.log10(count) / 3)));
  return `${rounded(count / 1000 ** power)} ${["kB", "MB", "GB", "TB"][power - 1]}`;
}
