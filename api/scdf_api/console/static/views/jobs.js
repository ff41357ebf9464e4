// Following, cancelling and retrying jobs.

import { addressOf, addressOfItem, allFields, remember, seriesAddress } from "../address.js";
import { baseOf, call, get, link, pathOf } from "../api.js";
import { attempt, button, byId, element, fieldsOf, fill, notify, say, showRows } from "../dom.js";
import { actions, badge, counted, linkTo, listed, minute, progressOf, row, subject } from "../parts.js";
import { openReport } from "../report.js";

const PAGE = 50;
const SERIES_STEPS = {
  gather: "Find the dates of a series",
  survey: "Survey",
  link: "Choose the pairs of a series",
  measure: "Measure",
  solve: "Solve a series",
  warp: "Correct",
  report: "Report on a series",
};
const filter = byId("job-filter");
// For each page after the first that led here, the job just before it. One page is kept fresh.
let trail = [];
// The subscription, series or one job that the address names.
let scope = {};
let latest = 0;

export function openJobs({ id, subscription, series, before, ...fields }) {
  fill(filter, fields);
  trail = before ? [before] : [];
  scope = { id, subscription, series };
  const [kind, value] = Object.entries(scope).find(([, each]) => each) ?? [];
  const only = kind === "id" ? "Only one job is shown. " : `Only the jobs of ${kind} ${value} are shown. `;
  byId("job-scope").replaceChildren(...(kind ? [only, linkTo("#jobs", "Show all jobs.")] : []));
  filter.hidden = Boolean(id);
}

export async function refreshJobs() {
  const turn = ++latest;
  const wanted = { ...fieldsOf(filter), ...scope };
  const page = scope.id
    ? { jobs: [await get(pathOf("jobs", scope.id))], links: [] }
    : await get("jobs", { ...wanted, limit: PAGE, before: trail.at(-1) });
  if (turn !== latest) return;
  showRows(byId("job-list"), page.jobs, jobRow);
  const isFiltered = Object.values(wanted).some(Boolean);
  const none = isFiltered ? "No job passes these filters." : "No jobs yet. Register a pair to make one.";
  say("job-note", page.jobs.length ? "" : trail.length ? "There are no older jobs." : none);
  byId("older-jobs").hidden = !link(page, "next");
  byId("newer-jobs").hidden = !trail.length;
  byId("retry-jobs").hidden = !(wanted.status === "failed" && page.jobs.length);
}

function titleOf({ step, request: { moving } }) {
  const title = SERIES_STEPS[step] ?? "";
  return step && moving.id.startsWith("series-") ? title : `${title} ${moving.id}`.trim();
}

function jobRow(job) {
  const { reference, collection } = job.request;
  const isPair = !job.step || job.step === "measure";
  const details = listed(isPair && `to ${reference.id}`, minute(job.created), `into ${collection}`, job.owner, job.attempts > 1 && `attempt ${job.attempts}`);
  const about = subject(titleOf(job), details, job.error?.message);
  const step = job.series ? [" · ", linkTo(seriesAddress(job), "its series")] : [];
  about.append(element("small", { class: "identifier" }, linkTo(addressOf("jobs", { id: job.id }), job.id), ...step));
  return row(
    badge(["declined", "deleted"].includes(job.error?.code) ? job.error.code : job.status),
    about,
    job.status === "running" && progressOf(job),
    actions(...nextSteps(job)),
  );
}

function nextSteps(job) {
  const name = job.request.moving.id;
  const step = (label, action) => button(label, action, { "data-role": label, "aria-label": `${label}: ${name}` });
  if (!job.finished) return [step("Cancel", () => call("DELETE", `jobs/${job.id}`).then(refreshJobs))];
  const [report, result] = [link(job, "report"), link(job, "result")];
  return [
    job.status !== "successful" && step("Retry", () => call("POST", `jobs/${job.id}/retry`).then(showRetried)),
    report && step("Report", () => openReport(report.href, baseOf(job, "jobs"), name)),
    result && linkTo(addressOfItem(result.href), "View", { class: "button primary", "aria-label": `View: ${name}` }),
  ];
}

/** A new job is the newest and has not failed, so this page or filter might hide it. */
function showRetried() {
  filter.elements.status.value = "";
  if (scope.id) location.hash = "jobs";
  return turnPage([]);
}

async function retryAll() {
  if (!confirm("Retry every failed job that passes these filters?")) return;
  const [retried, refused] = [[], []];
  for (let wanted = { ...fieldsOf(filter), ...scope }; wanted; ) {
    const answer = await call("POST", "jobs/retry", wanted);
    retried.push(...answer.jobs);
    refused.push(...answer.refused);
    wanted = answer.before && { ...wanted, before: answer.before };
  }
  await showRetried();
  notify(retried.length ? `${counted(retried.length, "job")} will be tried again.` : "Each of them was retried before.");
  if (refused.length) throw new Error(`${counted(refused.length, "job")} could not be retried. ${refused[0].problem.detail}`);
}

function turnPage(nextTrail) {
  trail = nextTrail;
  remember("jobs", { ...allFields(filter), before: trail.at(-1) });
  return refreshJobs();
}

function onPress(id, action) {
  byId(id).addEventListener("click", ({ target }) =>
    attempt(target, async () => {
      await action();
      byId("jobs").querySelector("h1").focus();
    }),
  );
}

filter.addEventListener("change", () => turnPage([]).catch((error) => say("problem", error.message)));
filter.addEventListener("submit", (event) => event.preventDefault());
onPress("older-jobs", () => turnPage([...trail, byId("job-list").lastChild.record.id]));
onPress("newer-jobs", () => turnPage(trail.slice(0, -1)));
onPress("retry-jobs", retryAll);
