// The controls.
const element = (id) => document.getElementById(id);

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

const data = await unpack(element("data").textContent);
const horizon_s = data.times_s.at(-1);
const episode = () => data.episodes[element("policy").value];
let now_s = 0, shown, playing = null;

function showTime(time_s) {
  now_s = Math.min(Math.max(time_s, 0), horizon_s);
  element("time").value = now_s;
  element("clock").textContent = clockText(data.start_s + now_s);
  shown = drawMap(element("map"), data, episode(), now_s);
  element("totals").textContent = shown.totals;
  for (const cursor of document.querySelectorAll(".cursor")) {
    cursor.style.left = `${100 * xOf(data, now_s) / WIDTH}%`;
  }
}

function showChoice() {
  drawDiagram(element("diagram"), data, episode(), element("line").value);
  drawQueues(element("queues"), data, episode(), element("line").value);
  showTime(now_s);
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  element("play").textContent = "Play";
}

function play() {
  if (now_s >= horizon_s) now_s = 0;
  element("play").textContent = "Pause";
  let last_ms = null;
  playing = requestAnimationFrame(function advance(time_ms) {
    // A hidden tab gets no frames, and must not leap ahead when it returns.
    showTime(now_s + element("speed").value * Math.min(time_ms - (last_ms ?? time_ms), 250) / 1000);
    last_ms = time_ms;
    if (now_s < horizon_s) playing = requestAnimationFrame(advance);
    else pause();
  });
}

element("play").addEventListener("click", () => playing === null ? play() : pause());
element("time").addEventListener("input", (event) => showTime(Number(event.target.value)));
for (const id of ["policy", "line"]) element(id).addEventListener("change", showChoice);
for (const canvas of ["cost", "diagram", "queues"].map(element)) {
  canvas.addEventListener("click", (event) =>
    showTime(horizon_s * (event.offsetX * WIDTH / canvas.clientWidth - LEFT) / (RIGHT - LEFT)));
}
element("map").addEventListener("mousemove", (event) =>
  event.target.title = stationAt(event.target, data, shown, event));

element("line").value = data.first_line;
drawCost(element("cost"), data);
showChoice();
document.body.dataset.ready = "";
