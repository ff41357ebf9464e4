// Signing in, moving between views, and keeping the open one fresh.

import { currentAddress } from "./address.js";
import { ApiError, get, token } from "./api.js";
import { offerCatalogs } from "./catalogs.js";
import { byId, onSubmit, say } from "./dom.js";
import { openJobs, refreshJobs } from "./views/jobs.js";
import { openRegister } from "./views/register.js";
import { closeResult, openResult } from "./views/result.js";
import { openResults } from "./views/results.js";
import { openSeriesList, refreshSeriesList } from "./views/series-list.js";
import { closeSeries, openSeries, refreshSeries } from "./views/series.js";
import { openSubscriptions, refreshSubscriptions } from "./views/subscriptions.js";

const RETRY_MILLISECONDS = 3000;
// By the IDs of their sections. A view is opened once, and then refreshed until that gives "done".
const VIEWS = new Map([
  ["register", { open: openRegister }],
  ["all-series", { tab: "series", open: openSeriesList, refresh: refreshSeriesList, every: 2000 }],
  ["one-series", { tab: "series", open: openSeries, close: closeSeries, refresh: refreshSeries, every: 1000 }],
  ["jobs", { open: openJobs, refresh: refreshJobs, every: 1000 }],
  ["results", { open: openResults }],
  ["result", { tab: "results", open: openResult, close: closeResult }],
  ["subscriptions", { open: openSubscriptions, refresh: refreshSubscriptions, every: 5000 }],
]);
let visit = 0;
let connected = false;

function show(name) {
  const tab = `#${VIEWS.get(name)?.tab ?? name}`;
  for (const section of document.querySelectorAll("main > section")) section.hidden = section.id !== name;
  for (const each of document.querySelectorAll("nav a")) each.ariaCurrent = each.hash === tab ? "page" : null;
  byId("sign-out").hidden = !token.get();
  (name === "sign-in" ? byId("token-form").elements.token : byId(name).querySelector("h1")).focus();
}

function closeViews() {
  for (const { close } of VIEWS.values()) close?.();
}

function nameThePage() {
  document.title = `${document.querySelector("main > section:not([hidden]) h1")?.textContent ?? "Console"} · scdf`;
}

async function connect() {
  const [{ name, read_only: onlyReads }] = await Promise.all([get("me"), offerCatalogs()]);
  say("caller", [name, onlyReads && "read only"].filter(Boolean).join(", "));
  connected = true;
}

async function navigate() {
  const thisVisit = ++visit;
  const { view: asked, query } = currentAddress();
  const name = asked === "series" ? (query.id ? "one-series" : "all-series") : VIEWS.has(asked) ? asked : "register";
  const { open, refresh, every } = VIEWS.get(name);
  closeViews();
  say("problem", "");
  let isOpen = false;
  while (thisVisit === visit) {
    let pause = every;
    try {
      if (!connected) await connect();
      if (thisVisit !== visit) return;
      if (byId(name).hidden) show(name);
      if (!isOpen) await open(query);
      isOpen = true;
      if (!document.hidden && (await refresh?.()) === "done") pause = 0;
      say("outage", "");
    } catch (error) {
      if (thisVisit !== visit) return;
      const mayPass = error instanceof ApiError && !(error.status < 500);
      say(mayPass ? "outage" : "problem", mayPass ? `${error.message} Trying again…` : error.message);
      pause = mayPass && RETRY_MILLISECONDS;
    }
    nameThePage();
    if (!pause) return;
    await new Promise((resume) => setTimeout(resume, pause));
  }
}

addEventListener("unauthorized", () => {
  visit += 1;
  connected = false;
  closeViews();
  say("outage", "");
  if (token.get()) say("problem", "The service did not accept that token.");
  token.forget();
  show("sign-in");
  nameThePage();
});

onSubmit(byId("token-form"), (fields) => {
  token.set(fields.token ?? "");
  byId("token-form").reset();
  navigate();
});

byId("sign-out").addEventListener("click", () => {
  token.forget();
  location.reload();
});

addEventListener("hashchange", navigate);
navigate();
