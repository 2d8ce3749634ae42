// The floor, with pan and zoom. Lengths are millimetres, from an `origin` near the fleet: a canvas
// has too few digits for UTM coordinates.

const MOST_LABELS = 60; // vehicles in view, past which only those that matter are named
const LEAST_PIXELS = 3; // of a vehicle's radius
const WALL = "#8a8f98";

class FloorView {
  #canvas;
  #onChange;
  #origin = null;
  #camera = null; // the point in the middle, and the pixels of a millimetre
  #isFitted = true; // until it is moved by hand
  #scene = null;
  #drawn = new WeakMap(); // what has been made of each layer and body

  constructor(canvas, onChange, onPick) {
    [this.#canvas, this.#onChange] = [canvas, onChange];
    let dragged = 0;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      dragged = 0;
    };
    canvas.onpointermove = (event) => {
      if (!canvas.hasPointerCapture(event.pointerId)) return;
      dragged += Math.hypot(event.movementX, event.movementY);
      this.#move(event.movementX, event.movementY, 1, event);
    };
    canvas.onclick = (event) => dragged < 5 && onPick(this.#vehicleAt(event));
    const zoom = (event) => {
      event.preventDefault();
      this.#move(0, 0, Math.exp(-0.002 * clamp(event.deltaY, -200, 200)), event);
    };
    canvas.addEventListener("wheel", zoom, { passive: false });
  }

  fit() {
    [this.#isFitted, this.#camera] = [true, null];
    this.#onChange();
  }

  // Bring a vehicle into view, if it is not.
  reveal(name) {
    const pose = this.#scene?.vehicles.get(name)?.pose;
    if (!pose || !this.#camera || this.#isInView(this.#toScreen(pose))) return;
    [this.#camera.x, this.#camera.y] = this.#local(pose);
    this.#isFitted = false;
  }

  // `said` gives a vehicle's change at the time of the scene.
  draw(scene, said, selected) {
    const context = freshContext(this.#canvas);
    this.#scene = scene;
    if (!scene.vehicles.size && !this.#camera) return;
    this.#origin ??= scene.vehicles.values().next().value.pose.slice(0, 2);
    if (this.#isFitted) this.#frame(scene);
    const { x, y, scale } = this.#camera;
    const [maps, rules, obstacles] = scene.layers;
    context.save();
    context.translate(this.#canvas.clientWidth / 2, this.#canvas.clientHeight / 2);
    context.transform(scale, 0, 0, -scale, -x * scale, y * scale);
    context.lineWidth = 1 / scale;
    for (const map of maps) this.#drawMap(context, map);
    for (const layer of rules) this.#drawRules(context, layer);
    context.fillStyle = WALL;
    for (const shapes of obstacles) context.fill(this.#made(shapes, () => this.#outlines(shapes, true)));
    this.#drawSurroundings(context, scene);
    this.#drawVehicles(context, scene, said, selected);
    context.restore();
    this.#drawLabels(context, scene, said, selected);
  }

  #local([x, y]) {
    return [x - this.#origin[0], y - this.#origin[1]];
  }

  #toScreen(point) {
    const [[x, y], camera, canvas] = [this.#local(point), this.#camera, this.#canvas];
    const [right, up] = [(x - camera.x) * camera.scale, (y - camera.y) * camera.scale];
    return [canvas.clientWidth / 2 + right, canvas.clientHeight / 2 - up];
  }

  #isInView([x, y]) {
    return x >= 0 && y >= 0 && x <= this.#canvas.clientWidth && y <= this.#canvas.clientHeight;
  }

  // Pan by some pixels, and zoom about a pointer.
  #move(right, down, factor, { offsetX, offsetY }) {
    const camera = this.#camera;
    if (!camera || !(right || down || factor !== 1)) return;
    const scale = clamp(camera.scale * factor, 1e-5, 10);
    const shift = 1 / camera.scale - 1 / scale;
    camera.x += (offsetX - this.#canvas.clientWidth / 2) * shift - right / scale;
    camera.y -= (offsetY - this.#canvas.clientHeight / 2) * shift - down / scale;
    [camera.scale, this.#isFitted] = [scale, false];
    this.#onChange();
  }

  // Fit the vehicles, goals, zones and obstacles. The box only grows, so that the view stays calm.
  #frame(scene) {
    const box = this.#camera?.box ?? [Infinity, Infinity, -Infinity, -Infinity];
    const take = (point, rim = 0) =>
      this.#local(point).forEach((value, axis) => {
        box[axis] = Math.min(box[axis], value - rim);
        box[axis + 2] = Math.max(box[axis + 2], value + rim);
      });
    for (const { pose, goal, body } of scene.vehicles.values()) {
      for (const point of goal.length ? [pose, goal] : [pose]) take(point, 2 * body.radius);
    }
    if (!this.#camera) {
      const [maps, rules, obstacles] = scene.layers;
      const rings = rules.flatMap(({ zones }) => zones.map((zone) => zone.rings[0]));
      for (const shape of [...obstacles.flat(), ...rings, ...maps.map((map) => map.extent ?? [])]) {
        if (shape.length === 3) take(shape, shape[2]);
        else for (let at = 0; at < shape.length; at += 2) take(shape.slice(at, at + 2));
      }
    }
    const { clientWidth, clientHeight } = this.#canvas;
    const scale = 0.92 * Math.min(clientWidth / (box[2] - box[0]), clientHeight / (box[3] - box[1]));
    this.#camera = { x: (box[0] + box[2]) / 2, y: (box[1] + box[3]) / 2, scale, box };
  }

  #vehicleAt({ offsetX, offsetY }) {
    let [nearest, least] = [null, 8];
    for (const [name, { pose, body }] of this.#camera ? this.#scene.vehicles : []) {
      const [x, y] = this.#toScreen(pose);
      const gap = Math.hypot(x - offsetX, y - offsetY) - body.radius * this.#camera.scale;
      if (gap < least) [nearest, least] = [name, gap];
    }
    return nearest;
  }

  #made(thing, make) {
    if (!this.#drawn.has(thing)) this.#drawn.set(thing, make());
    return this.#drawn.get(thing);
  }

  // A shape is a circle's three numbers, or a polygon's corners.
  #outlines(shapes, inWorld) {
    const path = new Path2D();
    const place = (point) => (inWorld ? this.#local(point) : point);
    for (const shape of shapes) {
      const [x, y] = place(shape);
      if (shape.length === 3) {
        path.moveTo(x + shape[2], y);
        path.arc(x, y, shape[2], 0, 2 * Math.PI);
        continue;
      }
      path.moveTo(x, y);
      for (let at = 2; at < shape.length; at += 2) path.lineTo(...place([shape[at], shape[at + 1]]));
      path.lineTo(x, y);
    }
    return path;
  }

  #drawMap(context, map) {
    if (!map.png) return;
    const source = `data:image/png;base64,${map.png}`;
    const image = this.#made(map, () => Object.assign(new Image(), { src: source, onload: this.#onChange }));
    context.save();
    context.translate(...this.#local(map.origin));
    context.rotate(map.origin[2] / 1000);
    context.scale(map.cell, map.cell);
    context.imageSmoothingEnabled = map.cell * this.#camera.scale < 1;
    if (image.complete) context.drawImage(image, 0, 0);
    context.restore();
  }

  #drawRules(context, { bounds, zones }) {
    for (const zone of zones) {
      const make = () => [zone.rings, zone.arrow].map((shapes) => this.#outlines(shapes, true));
      const [area, arrow] = this.#made(zone, make);
      context.fillStyle = `rgb(${zone.color.join(" ")} / 0.14)`;
      context.strokeStyle = `rgb(${zone.color.join(" ")})`;
      context.fill(area, "evenodd");
      context.stroke(area);
      context.stroke(arrow);
    }
    if (bounds) {
      const [[left, bottom], [right, top]] = bounds.map((corner) => this.#local(corner));
      context.strokeStyle = WALL;
      context.strokeRect(left, bottom, right - left, top - bottom);
    }
  }

  #drawSurroundings(context, { people, marks }) {
    const size = 1.2 / this.#camera.scale;
    context.fillStyle = COLORS.blocked;
    context.fill(this.#outlines(marks.map(([x, y]) => [x, y, size]), true));
    const discs = this.#outlines(people, true);
    [context.fillStyle, context.strokeStyle] = ["rgb(214 96 170 / 0.35)", "rgb(214 96 170)"];
    context.fill(discs);
    context.stroke(discs);
  }

  #drawVehicles(context, scene, said, selected) {
    const [scale, plans, noses] = [this.#camera.scale, new Path2D(), new Path2D()];
    const bodies = new Map(); // one path for each colour, since each fill is dear
    for (const [name, { body, pose, from, plan }] of scene.vehicles) {
      const [[x, y], color] = [this.#local(pose), colorOf(said(name))];
      const size = Math.max(1, LEAST_PIXELS / (body.radius * scale));
      const [cos, sin] = [size * Math.cos(pose[2]), size * Math.sin(pose[2])];
      const placement = { a: cos, b: sin, c: -sin, d: cos, e: x, f: y };
      const make = () => [body.outline, body.nose].map((shape) => this.#outlines([shape], false));
      const [outline, nose] = this.#made(body, make);
      if (!bodies.has(color)) bodies.set(color, new Path2D());
      bodies.get(color).addPath(outline, placement);
      if (size === 1) noses.addPath(nose, placement);
      let [u, v] = this.#local(from);
      plans.moveTo(u, v);
      for (let at = 0; at < plan.length; at += 2) plans.lineTo((u += plan[at]), (v += plan[at + 1]));
    }
    [context.strokeStyle, context.lineWidth] = ["rgb(59 130 196 / 0.6)", 1.5 / scale];
    context.stroke(plans);
    for (const [color, path] of bodies) {
      context.fillStyle = color;
      context.fill(path);
    }
    context.strokeStyle = "white";
    context.stroke(noses);
    if (scene.vehicles.has(selected)) this.#drawSelection(context, scene, selected, said(selected));
  }

  // Ring the vehicle, and join it to its goal and to those for whom it waits.
  #drawSelection(context, { vehicles }, name, change) {
    const [{ pose, goal, body }, scale] = [vehicles.get(name), this.#camera.scale];
    const ring = (point, radius) => [point[0], point[1], radius + 4 / scale];
    const line = (point) => [pose[0], pose[1], point[0], point[1]];
    context.strokeStyle = themed("--faint");
    context.lineWidth = 1 / scale;
    if (goal.length) context.stroke(this.#outlines([line(goal), ring(goal, 0)], true));
    context.lineWidth = 2.5 / scale;
    context.strokeStyle = COLORS.blocked;
    for (const other of (change?.waitsFor ?? []).map((each) => vehicles.get(each))) {
      if (other) context.stroke(this.#outlines([line(other.pose), ring(other.pose, other.body.radius)], true));
    }
    context.strokeStyle = themed("--ink");
    context.stroke(this.#outlines([ring(pose, body.radius)], true));
  }

  #drawLabels(context, scene, said, selected) {
    context.textAlign = "center";
    const zones = scene.layers[1].flatMap((rules) => rules.zones).filter((zone) => zone.label);
    for (const zone of zones.length <= MOST_LABELS ? zones : []) {
      context.fillStyle = `rgb(${zone.color.join(" ")})`;
      context.fillText(zone.label, ...this.#toScreen(zone.anchor));
    }
    const placed = [...scene.vehicles].map(([name, one]) => [name, one.body, this.#toScreen(one.pose)]);
    const inView = placed.filter(([, , point]) => this.#isInView(point));
    const matter = [selected, ...(said(selected)?.waitsFor ?? [])];
    context.fillStyle = themed("--ink");
    for (const [name, body, [x, y]] of inView) {
      const rim = Math.max(body.radius * this.#camera.scale, LEAST_PIXELS);
      if (inView.length <= MOST_LABELS || matter.includes(name)) context.fillText(name, x, y - rim - 7);
    }
    this.#drawScale(context);
  }

  #drawScale(context) {
    const metres = 10 ** Math.floor(Math.log10(150 / this.#camera.scale / 1000));
    const bottom = this.#canvas.clientHeight - 10;
    [context.fillStyle, context.textAlign] = [themed("--faint"), "left"];
    context.fillRect(12, bottom, 1000 * metres * this.#camera.scale, 2);
    context.fillText(`${Number(metres.toPrecision(1))} m`, 12, bottom - 4);
  }
}
