// What every part of the page shares. Text from a fleet only ever goes in as text.

const COLORS = {
  silent: "#9b59b6",
  blocked: "#c4233c",
  braking: "#e8702a",
  waiting: "#f0b429",
  driving: "#3b82c4",
  dwelling: "#8fd0c4",
  arrived: "#3f9d6b",
  idle: "#b9bec7",
};
const TROUBLES = ["silent", "blocked", "braking", "waiting"]; // the worst first
const TIME_OF_DAY = 1e9; // seconds: a clock that reads more is not simulated

const byId = (id) => document.getElementById(id);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const kindOf = (change) => (change.code === "dwelling" ? "dwelling" : change.status);
const colorOf = (change) => (change && COLORS[kindOf(change)]) || COLORS.idle;
const themed = (name) => getComputedStyle(document.body).getPropertyValue(name);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function dot(color) {
  const made = element("span", { className: "dot" });
  made.style.background = color;
  return made;
}

function shownTime(seconds, decimals = 1) {
  if (seconds < TIME_OF_DAY) return `${seconds.toFixed(decimals)} s`;
  const options = { hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" };
  if (decimals) options.fractionalSecondDigits = Math.min(decimals, 3);
  return new Date(1000 * seconds).toLocaleTimeString(undefined, options);
}

function shownSpan(seconds) {
  return seconds < 120 ? `${seconds.toFixed(1)} s` : `${(seconds / 60).toFixed(1)} min`;
}

// Give a canvas the pixels of its box, and return its context, cleared and in CSS pixels.
function freshContext(canvas) {
  const ratio = window.devicePixelRatio;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) => Math.round(n * ratio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.resetTransform();
  context.clearRect(0, 0, width, height);
  context.scale(ratio, ratio);
  context.font = "12px system-ui, sans-serif";
  return context;
}
