// All that is known of a fleet over time. It is fed the lines of `lines.py`.

// A live page keeps so many letters of frames and layers, and so many changes of each vehicle.
const [MOST_LETTERS, MOST_CHANGES] = [60e6, 5000];
const LONGEST_BLEND = 5; // seconds between two frames, past which a pose does not glide

// Return the place of the last item whose time is not after this one, or -1.
function lastUpTo(items, time) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (items[middle].time <= time + 1e-6) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

class FleetRecord {
  changes = new Map(); // by vehicle
  names = []; // of those, in order
  frames = []; // each is parsed only when it is shown
  layers = new Map();
  start = Infinity;
  end = -Infinity;
  version = 0; // it counts the changes
  #letters = 0;
  #parsed = new Map();

  // Take in some lines, and return the news of a server, if they have that.
  add(text) {
    let news = null;
    for (const line of text.split("\n")) {
      const split = line.indexOf(" ", 2);
      const [key, content] = [line.slice(2, split), line.slice(split + 1)];
      if (line[0] === "C") this.#addChange(Number(key), ...JSON.parse(content));
      else if (line[0] === "F") this.#addFrame(Number(key), content);
      else if (line[0] === "L") this.#addLayer(key, content);
      else if (line[0] === "N") news = JSON.parse(content);
    }
    if (this.names.length !== this.changes.size) {
      const order = new Intl.Collator("en", { numeric: true });
      this.names = [...this.changes.keys()].sort(order.compare);
    }
    return news;
  }

  // Return what a vehicle said at a time, with `until` when it next said something else.
  changeAt(name, time) {
    const own = this.changes.get(name) ?? [];
    const place = lastUpTo(own, time);
    return own[place] && { ...own[place], until: own[place + 1]?.time };
  }

  // Return the layers, vehicles, people and marks at a time.
  sceneAt(time) {
    const place = Math.max(lastUpTo(this.frames, time), 0);
    const [frame, next] = [this.frames[place], this.frames[place + 1]];
    if (!frame) return { layers: [[], [], []], vehicles: new Map(), people: [], marks: [] };
    const scene = this.#scene(frame);
    if (!next || time <= frame.time || next.time - frame.time > LONGEST_BLEND) return scene;
    const [later, share] = [this.#scene(next).vehicles, (time - frame.time) / (next.time - frame.time)];
    const vehicles = new Map();
    for (const [name, one] of scene.vehicles) {
      const [x, y, yaw] = later.get(name)?.pose ?? one.pose;
      const turn = Math.atan2(Math.sin(yaw - one.pose[2]), Math.cos(yaw - one.pose[2]));
      const steps = [x - one.pose[0], y - one.pose[1], turn];
      vehicles.set(name, { ...one, pose: one.pose.map((value, axis) => value + share * steps[axis]) });
    }
    return { ...scene, vehicles };
  }

  // Note that nothing is known of any vehicle from now on.
  fallSilent(reason) {
    for (const [name, own] of this.changes) {
      if (own.at(-1).reason !== reason) this.#addChange(this.end, name, "silent", "", reason, []);
    }
  }

  // Forget the oldest of a live fleet, so that a page can stay open for weeks.
  trim() {
    if (this.#letters > MOST_LETTERS) {
      this.frames.splice(0, this.frames.length >> 2);
      const texts = [this.frames[0], this.frames.at(-1)].map((frame) => frame?.text ?? "");
      for (const [key, layer] of this.layers) {
        const isOld = layer.came < this.frames[0]?.time - LONGEST_BLEND;
        if (isOld && !texts.some((text) => text.includes(key))) this.layers.delete(key);
      }
      const kept = [...this.frames, ...this.layers.values()];
      this.#letters = kept.reduce((sum, one) => sum + one.text.length, 0);
    }
    for (const own of this.changes.values()) {
      if (own.length > MOST_CHANGES) own.splice(0, own.length >> 2);
    }
  }

  #addChange(time, name, status, code, reason, waitsFor) {
    if (!this.changes.has(name)) this.changes.set(name, []);
    const own = this.changes.get(name);
    own.push({ time: Math.max(time, own.at(-1)?.time ?? time), status, code, reason, waitsFor });
    [this.start, this.end] = [Math.min(this.start, time), Math.max(this.end, time)];
    this.version += 1;
  }

  #addFrame(time, text) {
    if (time < this.frames.at(-1)?.time) return;
    this.frames.push({ time, text });
    this.#letters += text.length;
  }

  #addLayer(key, text) {
    if (!this.layers.has(key)) {
      this.layers.set(key, { text, content: JSON.parse(text) });
      this.#letters += text.length;
    }
    this.layers.get(key).came = this.frames.at(-1)?.time ?? -Infinity;
  }

  #scene(frame) {
    if (!this.#parsed.has(frame)) {
      if (this.#parsed.size > 3) this.#parsed.delete(this.#parsed.keys().next().value);
      this.#parsed.set(frame, this.#parse(frame));
    }
    return this.#parsed.get(frame);
  }

  #parse(frame) {
    const [shown, vehicles, people, marks] = [[new Set(), new Set(), new Set()], new Map(), [], []];
    for (const part of JSON.parse(frame.text)) {
      const layers = part.layers.map((key) => this.layers.get(key)?.content);
      shown.forEach((set, kind) => layers[kind] && set.add(layers[kind]));
      layers[3]?.forEach((body, place) => {
        const [from, plan, goal] = [part.poses[place], part.plans[place], part.goals[place]];
        if (from) vehicles.set(body.name, { body, pose: [from[0], from[1], from[2] / 1000], from, plan, goal });
      });
      people.push(...part.people);
      marks.push(...part.marks);
    }
    return { layers: shown.map((set) => [...set]), vehicles, people, marks };
  }
}
