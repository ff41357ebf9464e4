// Downloads, and text to copy.

import { get, token } from "./api.js";
import { button, element, notify } from "./dom.js";

/** The browser streams the file to disk, by a link that works for one minute. */
export async function download(path, name = "") {
  const { href } = await get("downloads/link", { path });
  element("a", { href, download: name }).click();
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function csv(rows) {
  const cell = (value) => {
    if (typeof value !== "string") return value ?? "";
    // A spreadsheet would run text that starts like a formula.
    return `"${value.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
  };
  return new Blob(["\ufeff", ...rows.map((row) => `${row.map(cell).join(",")}\r\n`)], { type: "text/csv" });
}

async function copy(text, what) {
  if (navigator.clipboard) {
    await navigator.clipboard.writeText(text);
  } else {
    // A page on plain HTTP has no clipboard object.
    const supply = (event) => {
      event.clipboardData.setData("text/plain", text);
      event.preventDefault();
    };
    document.addEventListener("copy", supply, { once: true });
    document.execCommand("copy");
  }
  notify(`Copied the ${what}.`);
}

/** Text under a heading, with a button that copies it. */
export function snippet(title, what, text) {
  const copier = button("Copy", () => copy(text, what), { class: "small", "aria-label": `Copy the ${what}` });
  const heading = element("div", {}, element("small", {}, title), copier);
  return element("div", { class: "snippet" }, heading, element("pre", {}, text));
}

/** Python that loads the results at `url`. It names the token's variable, and never holds the token. */
export function pythonFor(url) {
  const [imports, key] = token.get() ? ["import os\n", ', token=os.environ["SCDF_TOKEN"]'] : ["", ""];
  return `${imports}import scdf\nurl = ${JSON.stringify(url)}\ncube = scdf.load([url]${key})`;
}

const shellWord = (text) => (/^[\w./:-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

/** The command that saves a job's or a series' results. It takes any token from the environment. */
export const commandFor = (id, base) => `scdf download ${id} -o aligned --url ${shellWord(base.slice(0, -1))}`;
