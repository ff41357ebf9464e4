// Choosing a pair, and submitting it.

import { call, get } from "./api.js";
import { button, byId, onSubmit, say } from "./dom.js";
import { showAllJobs } from "./jobs.js";
import { actions, figures, minute, row, subject } from "./parts.js";

const pair = byId("pair-form");
let latest = 0;

onSubmit(pair, async ({ reference, moving, catalog, ...options }) => {
  const request = { reference, moving, catalog, options };
  say("pair-note", "");
  // A wrong ID is better learnt here, beside the form, than from a failed job.
  const checked = await call("POST", "jobs?dry_run=true", request).catch((error) => {
    if (error.status !== 503) throw error; // a job waits out a catalog's outage
  });
  if (checked?.existing) {
    const { created, status } = checked.existing;
    const state = status === "successful" ? "Its result is under Results." : "Follow it under Jobs.";
    say("pair-note", `The same was asked on ${minute(created)}. ${state}`);
    return;
  }
  await call("POST", "jobs", request);
  showAllJobs();
});

async function findScenes(query) {
  const turn = ++latest;
  const catalog = encodeURIComponent(pair.elements.catalog.value);
  byId("scene-list").replaceChildren();
  say("scene-note", "Searching…");
  const answer = await get(`catalogs/${catalog}/scenes`, query).catch((error) => error);
  if (turn !== latest) return;
  say("scene-note", "");
  if (answer instanceof Error) throw answer;
  const { scenes, more } = answer;
  byId("scene-list").replaceChildren(...scenes.map(sceneRow));
  markChosen();
  if (more) say("scene-note", `These are ${scenes.length} of more. Narrow the area or the days.`);
  if (!scenes.length) say("scene-note", "No scenes. Widen the area or the days.");
}

onSubmit(byId("scene-form"), findScenes, { isSearch: true });

function sceneRow(scene) {
  const name = `${scene.collection}/${scene.id}`;
  const choice = (side, label) => {
    const choose = () => {
      pair.elements[side].value = name;
      markChosen();
    };
    return button(label, choose, { name: side, value: name, "aria-label": `${label}: ${scene.id}` });
  };
  return row(
    subject(scene.id, minute(scene.acquired)),
    scene.cloud_cover != null && figures({ Cloud: `${Math.round(scene.cloud_cover)}%` }),
    actions(choice("reference", "As reference"), choice("moving", "As moving")),
  );
}

function markChosen() {
  for (const choice of byId("scene-list").querySelectorAll("button")) {
    choice.ariaPressed = String(pair.elements[choice.name].value === choice.value);
  }
}

pair.addEventListener("input", markChosen);
