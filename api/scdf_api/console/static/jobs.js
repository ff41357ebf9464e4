// Following, cancelling and retrying jobs.

import { baseOf, call, get, link } from "./api.js";
import { attempt, button, byId, element, fieldsOf, say, showRows } from "./dom.js";
import { actions, badge, minute, row, subject } from "./parts.js";
import { openReport } from "./report.js";

const PAGE = 50;
const filter = byId("job-filter");
// For each page after the first that led here, the job just before it. One page is kept fresh.
let trail = [];
let latest = 0;

export async function refreshJobs() {
  const turn = ++latest;
  const wanted = fieldsOf(filter);
  const page = await get("jobs", { ...wanted, limit: PAGE, ...(trail.length && { before: trail.at(-1) }) });
  if (turn !== latest) return;
  showRows(byId("job-list"), page.jobs, jobRow);
  const none = wanted.status ? `No job is ${wanted.status}.` : "No jobs yet. Register a pair to make one.";
  say("job-note", page.jobs.length ? "" : trail.length ? "There are no older jobs." : none);
  byId("older-jobs").hidden = !link(page, "next");
  byId("newer-jobs").hidden = !trail.length;
}

export function showAllJobs() {
  filter.reset();
  trail = [];
  location.hash = "jobs";
}

function jobRow(job) {
  const { reference, moving } = job.request;
  const retried = job.attempts > 1 ? ` · attempt ${job.attempts}` : "";
  const progress = element("progress", { max: 100, value: job.progress, "aria-label": "Progress" });
  return row(
    badge(job.error?.code === "declined" ? "declined" : job.status),
    subject(moving.id, `to ${reference.id} · ${minute(job.created)}${retried}`, job.error?.message),
    job.status === "running" &&
      element("div", {}, progress, element("small", {}, `${job.progress}% ${job.stage ?? ""}`)),
    actions(...nextSteps(job)),
  );
}

function nextSteps(job) {
  const name = job.request.moving.id;
  const step = (label, action) => button(label, action, { "data-role": label, "aria-label": `${label}: ${name}` });
  if (!job.finished) return [step("Cancel", () => call("DELETE", `jobs/${job.id}`).then(refreshJobs))];
  const report = link(job, "report");
  return [
    job.status !== "successful" && step("Retry", () => retry(job)),
    report && step("Report", () => openReport(report.href, baseOf(job, "jobs"), name)),
  ];
}

/** The new job is the newest and has not failed, so this page or filter might hide it. */
async function retry(job) {
  await call("POST", `jobs/${job.id}/retry`);
  showAllJobs();
  await refreshJobs();
}

function turnPage(control, nextTrail) {
  return attempt(control, async () => {
    trail = nextTrail;
    await refreshJobs();
    byId("jobs").querySelector("h1").focus();
  });
}

filter.addEventListener("change", () => {
  trail = [];
  refreshJobs().catch((error) => say("problem", error.message));
});
byId("older-jobs").addEventListener("click", ({ target }) => turnPage(target, [...trail, byId("job-list").lastChild.record.id]));
byId("newer-jobs").addEventListener("click", ({ target }) => turnPage(target, trail.slice(0, -1)));
