const [lapse, play, frame, shown] = ["lapse", "play", "frame", "shown"].map((id) =>
  document.getElementById(id),
);
let timer = null;

function show(row) {
  frame.value = row;
  lapse.style.setProperty("--row", row);
  [...shown.children].forEach((day, at) => (day.hidden = at !== row));
}

function run(isOn) {
  clearInterval(timer);
  const step = () => show((Number(frame.value) + 1) % shown.children.length);
  timer = isOn ? setInterval(step, shown.children.length > 4 ? 340 : 550) : null;
  play.textContent = isOn ? "Pause" : "Play";
}

play.addEventListener("click", () => run(timer === null));
frame.addEventListener("input", () => {
  run(false);
  show(Number(frame.value));
});
run(!matchMedia("(prefers-reduced-motion: reduce)").matches);
