// The words beside the floor: the counts, the chosen vehicle, who is held up, and the longest waits.

const MOST_LISTED = 12;
const shownContent = new Map(); // by element

// Fill an element anew, but only if what it shows has changed: a button must last out a click.
function refill(id, content, make) {
  const text = JSON.stringify(content);
  if (shownContent.get(id) !== text) byId(id).replaceChildren(...make());
  shownContent.set(id, text);
}

function listOf(heading, items, describe, onClick) {
  const entry = (item) =>
    element("li", {}, element("button", { onclick: () => onClick(item) }, dot(colorOf(item)), describe(item)));
  return items.length ? [element("h2", {}, heading), element("ul", {}, ...items.map(entry))] : [];
}

function showNotes(notes) {
  refill("notes", notes, () => notes.map((note) => element("p", {}, note)));
}

function showWaits(waits, onClick) {
  const describe = (wait) =>
    `${wait.vehicle}, ${shownSpan(wait.seconds)} from ${shownTime(wait.start)}, ${wait.status}: ${wait.reason}`;
  refill("waits", waits, () => listOf("Longest waits", waits, describe, onClick));
}

// `fleet` has each vehicle's name and change.
function showFleet(fleet, onPick) {
  const counts = Object.keys(COLORS).map((kind) => [kind, fleet.filter((one) => kindOf(one) === kind).length]);
  const count = ([kind, number]) =>
    element("li", { className: number ? "" : "hint" }, dot(COLORS[kind]), `${number || ""} ${kind}`);
  refill("counts", counts, () => counts.filter(([kind, number]) => number || kind !== "silent").map(count));
  const rank = (one) => TROUBLES.indexOf(kindOf(one));
  const held = fleet.filter((one) => rank(one) >= 0).sort((a, b) => rank(a) - rank(b) || a.time - b.time);
  const listed = held.slice(0, MOST_LISTED).map(({ name, status, code, reason }) => ({ name, status, code, reason }));
  const heading = held.length > listed.length ? `Held up, ${listed.length} of ${held.length}` : "Held up";
  const describe = (one) => `${one.name}, ${one.status}: ${one.reason}`;
  refill("held", [heading, listed], () => listOf(heading, listed, describe, (one) => onPick(one.name)));
}

function showSelected(name, change, onPick) {
  refill("selected", [name, change], () => {
    if (!name) return [element("p", { className: "hint" }, "Click a vehicle, or its row below.")];
    const heading = element("p", {}, element("strong", {}, name));
    if (!change) return [heading, element("p", { className: "hint" }, "It has said nothing yet.")];
    const others = change.waitsFor.map((other) => element("button", { onclick: () => onPick(other) }, other));
    const lasted = change.until === undefined ? "" : `, for ${shownSpan(change.until - change.time)}`;
    return [
      heading,
      element("p", {}, dot(colorOf(change)), change.status, change.code ? ` [${change.code}]` : ""),
      element("p", { id: "reason" }, change.reason),
      ...(others.length ? [element("p", { id: "awaited" }, "Waits for", ...others)] : []),
      element("p", { className: "hint" }, `From ${shownTime(change.time)}${lasted}`),
    ];
  });
}
