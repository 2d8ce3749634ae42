// The time that is shown and the vehicle that is chosen, and all that changes them.

const LIVE_DELAY = 0.3; // seconds behind the newest, so that there is a frame to glide to
// Milliseconds between two pictures of a live fleet. The page stays open, perhaps beside the planner.
const LIVE_PAUSE = 70;

const about = JSON.parse(new TextDecoder().decode(embedded("about")));
const isLive = !about.span;
const record = new FleetRecord();
let [time, selected, isPlaying, isFollowing] = [0, null, false, isLive];
let [isDue, lastDrawn] = [false, 0];

const floor = new FloorView(byId("floor"), redraw, pick);
const timeline = new Timeline(record, redraw, scrub, pick);

function redraw() {
  if (!isDue) requestAnimationFrame(draw);
  isDue = true;
}

function pick(name) {
  selected = name;
  floor.reveal(name);
  timeline.reveal(name);
  redraw();
}

function scrub(to, name) {
  if (!record.names.length) return;
  [time, isPlaying, isFollowing] = [clamp(to, record.start, record.end), false, false];
  if (name) pick(name);
  redraw();
}

function play() {
  [isPlaying, isFollowing] = [!(isPlaying || isFollowing), false];
  if (isPlaying && !isLive && time >= record.end) time = record.start;
  lastDrawn = performance.now();
  redraw();
}

function advance(seconds) {
  if (isFollowing) time = clamp(time + seconds, record.end - LIVE_DELAY, record.end);
  if (isPlaying) time += seconds * Number(byId("speed").value);
  if (isPlaying && time >= record.end) [isPlaying, isFollowing] = [false, isLive];
  time = clamp(time, record.start, record.end);
}

function draw(now) {
  isDue = false;
  byId("play").textContent = isPlaying || isFollowing ? "Pause" : "Play";
  byId("live").disabled = isFollowing;
  if (!record.names.length) return;
  advance(Math.max(now - lastDrawn, 0) / 1000);
  lastDrawn = now;
  const said = new Map(record.names.map((name) => [name, record.changeAt(name, time)]));
  timeline.draw(time, selected);
  floor.draw(record.sceneAt(time), (name) => said.get(name), selected);
  showFleet([...said].filter(([, change]) => change).map(([name, change]) => ({ name, ...change })), pick);
  showSelected(selected, said.get(selected), pick);
  byId("time").textContent = shownTime(time);
  if (isPlaying) redraw();
}

document.title = byId("title").textContent = about.title;
byId("play").onclick = play;
byId("fit").onclick = () => floor.fit();
byId("live").hidden = !isLive;
byId("live").onclick = () => {
  [isPlaying, isFollowing] = [false, true];
  redraw();
};
document.onkeydown = (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (step && event.target !== byId("speed")) scrub(time + step * (event.shiftKey ? 10 : 0.1));
  if (event.key === " " && event.target === document.body) play();
};
new ResizeObserver(redraw).observe(byId("floor"));
matchMedia("(prefers-color-scheme: dark)").onchange = redraw;

if (isLive) {
  follow(record, showNotes);
  setInterval(redraw, LIVE_PAUSE);
} else {
  record.add(await unpacked(embedded("lines")));
  [record.start, record.end] = about.span;
  showNotes(about.notes);
  showWaits(about.waits, (wait) => scrub(wait.start + wait.seconds / 2, wait.vehicle));
  scrub(record.start);
}
