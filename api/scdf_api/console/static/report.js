// A report, in a frame that has neither the console's origin nor its token.

import { request } from "./api.js";
import { byId, element } from "./dom.js";

const dialog = byId("report");
const frame = () => dialog.querySelector("iframe");

/** `base` is the service's address as its links give it, which need not be this page's. */
export async function openReport(href, base, subject) {
  if (!href) throw new Error("This result has no report.");
  if (!["assets", "series"].some((route) => href.startsWith(`${base}${route}/`))) {
    if (!/^https?:/.test(href)) throw new Error(`A browser cannot open this report: ${href}`);
    open(href, "_blank", "noopener,noreferrer");
    return;
  }
  const page = await (await request("GET", href.slice(base.length))).text();
  const viewer = element("iframe", { src: "console/viewer.html", sandbox: "allow-scripts", title: "Report" });
  viewer.addEventListener("load", () => viewer.contentWindow.postMessage(page, "*"), { once: true });
  byId("report-title").textContent = `Report on ${subject}`;
  frame()?.remove();
  dialog.append(viewer);
  dialog.showModal();
}

byId("close-report").addEventListener("click", () => dialog.close());
dialog.addEventListener("close", () => dialog.open || frame()?.remove());
addEventListener("message", ({ source, data }) => {
  if (source === frame()?.contentWindow && data === "close") dialog.close();
});
addEventListener("hashchange", () => dialog.close());
