// A row for each vehicle, coloured by what it said. Only the rows in view are drawn.

const ROW = 18; // pixels, as in page.css
const TICKS = [0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400];

class Timeline {
  #record;
  #zoom = null; // the span that is shown, if that is not all
  #names = [];
  #drawnAs = "";
  #lastTime = null;
  #onPick;

  // `onScrub` is told a time and, for a row, its vehicle.
  constructor(record, onChange, onScrub, onPick) {
    [this.#record, this.#onPick] = [record, onPick];
    const [axis, rows, bars] = ["axis", "rows", "bars"].map(byId);
    rows.onscroll = onChange;
    for (const canvas of [axis, bars]) {
      canvas.onpointerdown = (event) => {
        canvas.setPointerCapture(event.pointerId);
        const row = Math.floor((event.offsetY + rows.scrollTop) / ROW);
        onScrub(this.#timeAt(event.offsetX), canvas === bars ? this.#names[row] : undefined);
      };
      canvas.onpointermove = (event) => {
        if (canvas.hasPointerCapture(event.pointerId)) onScrub(this.#timeAt(event.offsetX));
      };
      const zoom = (event) => {
        if (canvas === bars && !event.ctrlKey) return;
        event.preventDefault();
        this.#zoomAbout(this.#timeAt(event.offsetX), Math.exp(0.003 * clamp(event.deltaY, -200, 200)));
        onChange();
      };
      canvas.addEventListener("wheel", zoom, { passive: false });
    }
  }

  reveal(name) {
    byId("names").children[this.#names.indexOf(name)]?.scrollIntoView({ block: "nearest" });
  }

  draw(time, selected) {
    const [rows, bars] = [byId("rows"), byId("bars")];
    if (this.#names !== this.#record.names) this.#listNames();
    this.#keepInView(time);
    const [start, end] = this.#span();
    bars.style.height = `${Math.min(this.#names.length * ROW, rows.clientHeight)}px`;
    byId("axis").style.width = `${bars.clientWidth}px`;
    byId("cursor").style.transform = `translateX(${this.#placeOf(time) - 1}px)`;
    const view = [start, end, rows.scrollTop, bars.clientWidth, bars.clientHeight, themed("--ink")];
    const state = JSON.stringify([...view, this.#record.version, selected]);
    if (state === this.#drawnAs || !this.#names.length) return;
    this.#drawnAs = state;
    for (const button of byId("names").children) {
      button.classList.toggle("selected", button.textContent === selected);
    }
    this.#drawAxis(freshContext(byId("axis")), start, end);
    const context = freshContext(bars);
    const first = Math.floor(rows.scrollTop / ROW);
    this.#names.slice(first, first + bars.clientHeight / ROW + 2).forEach((name, row) => {
      this.#drawRow(context, name, (first + row) * ROW - rows.scrollTop, start, end);
    });
  }

  #span() {
    const { start, end } = this.#record;
    return this.#zoom ?? [start, Math.max(end, start + 0.1)];
  }

  #placeOf(time) {
    const [start, end] = this.#span();
    return ((time - start) / (end - start)) * byId("bars").clientWidth;
  }

  #timeAt(place) {
    const [start, end] = this.#span();
    return start + (place / byId("bars").clientWidth) * (end - start);
  }

  #zoomAbout(time, factor) {
    const [start, end] = this.#span().map((edge) => time + (edge - time) * factor);
    const record = this.#record;
    if (end - start >= record.end - record.start) this.#zoom = null;
    else if (end - start > 0.5) this.#zoom = [Math.max(start, record.start), Math.min(end, record.end)];
  }

  // Follow a time that has moved out of a zoomed span.
  #keepInView(time) {
    const [[start, end], hasMoved] = [this.#span(), time !== this.#lastTime];
    const shift = Math.max(time - end, 0) + Math.min(time - start, 0);
    if (this.#zoom && hasMoved) this.#zoom = [start + shift, end + shift];
    this.#lastTime = time;
  }

  #listNames() {
    this.#names = this.#record.names;
    const button = (name) => element("button", { title: name, onclick: () => this.#onPick(name) }, name);
    byId("names").replaceChildren(...this.#names.map(button));
  }

  #drawAxis(context, start, end) {
    const most = byId("bars").clientWidth / 90;
    const step = TICKS.find((tick) => (end - start) / tick < most) ?? (end - start) / most;
    context.fillStyle = themed("--faint");
    for (let tick = Math.ceil(start / step); tick * step <= end; tick++) {
      const place = this.#placeOf(tick * step);
      context.fillRect(place, 6, 1, 16);
      context.fillText(shownTime(tick * step, step < 0.1 ? 2 : Number(step < 1)), place + 4, 16);
    }
  }

  // Troubles are drawn last, so that none is lost under a neighbour in the same pixel.
  #drawRow(context, name, top, start, end) {
    const [own, scale] = [this.#record.changes.get(name), byId("bars").clientWidth / (end - start)];
    const [first, last] = [Math.max(lastUpTo(own, start), 0), lastUpTo(own, end)];
    for (const troubled of [false, true]) {
      let covered = -1;
      for (let at = first; at <= last; at++) {
        if (TROUBLES.includes(kindOf(own[at])) !== troubled) continue;
        const left = Math.max((own[at].time - start) * scale, 0);
        const right = (Math.min(own[at + 1]?.time ?? this.#record.end, end) - start) * scale;
        if (right <= covered) continue;
        covered = Math.max(right, left + 1);
        context.fillStyle = colorOf(own[at]);
        context.fillRect(left, top + 2, covered - left + (troubled ? 0 : 0.5), ROW - 4);
        if (troubled && right - left > 8) this.#label(context, own[at], left, right, top);
      }
    }
  }

  // Mark where a trouble begins, and name its cause if there is room.
  #label(context, { waitsFor, code, status }, left, right, top) {
    const text = waitsFor.length ? `for ${waitsFor.join(", ")}` : code || status;
    context.clearRect(left, top, 1, ROW);
    context.fillStyle = status === "waiting" ? "#1d2430" : "white";
    if (context.measureText(text).width < right - left - 8) context.fillText(text, left + 5, top + 13);
  }
}
