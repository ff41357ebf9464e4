// Signing in, moving between views, and keeping the open one fresh.

import { token } from "./api.js";
import { offerCatalogs } from "./catalogs.js";
import { byId, onSubmit, say } from "./dom.js";
import { refreshJobs } from "./jobs.js";
import "./register.js";
import { openResults } from "./results.js";
import { refreshSubscriptions } from "./subscriptions.js";

const RETRY_MILLISECONDS = 3000;
const VIEWS = new Map([
  ["register", {}],
  ["jobs", { refresh: refreshJobs, every: 1000 }],
  ["results", { refresh: openResults }],
  ["subscriptions", { refresh: refreshSubscriptions, every: 5000 }],
]);
let visit = 0;
let connected = false;

function show(name) {
  for (const section of document.querySelectorAll("main > section")) section.hidden = section.id !== name;
  for (const tab of document.querySelectorAll("nav a")) tab.ariaCurrent = tab.hash === `#${name}` ? "page" : null;
  byId("sign-out").hidden = !token.get();
  const heading = byId(name).querySelector("h1");
  document.title = `${heading.textContent} · scdf`;
  (name === "sign-in" ? byId("token-form").elements.token : heading).focus();
}

async function navigate() {
  const thisVisit = ++visit;
  const [asked, query] = location.hash.slice(1).split("?");
  const name = VIEWS.has(asked) ? asked : "register";
  const { refresh, every } = VIEWS.get(name);
  say("problem", "");
  while (thisVisit === visit) {
    let pause = every;
    try {
      if (!connected) await offerCatalogs();
      connected = true;
      if (thisVisit === visit && byId(name).hidden) show(name);
      if (!every || !document.hidden) await refresh?.(new URLSearchParams(query));
      say("outage", "");
    } catch (error) {
      if (thisVisit !== visit) return;
      const mayPass = !(error.status < 500);
      say(mayPass ? "outage" : "problem", mayPass ? `${error.message} Trying again…` : error.message);
      pause = mayPass && RETRY_MILLISECONDS;
    }
    if (!pause) return;
    await new Promise((resume) => setTimeout(resume, pause));
  }
}

addEventListener("unauthorized", () => {
  visit += 1;
  connected = false;
  say("outage", "");
  if (token.get()) say("problem", "The service did not accept that token.");
  token.forget();
  show("sign-in");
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
