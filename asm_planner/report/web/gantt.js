// Lanes of bars over a time axis.

const BAR_MEANINGS = {
  work: "Task",
  tool: "Tool change",
  fixture: "Fixture change",
  carry: "Loaded trip",
  empty: "Empty trip",
  wait: "Done, waiting for the robot",
};

class Gantt {
  /** `picked(bar, time)` hears of presses and drags; `describe(bar)` gives a bar's attributes and text. */
  constructor(lanes, picked, describe = (bar) => [{}, bar.label]) {
    this.lanes = lanes;
    this.end = lanes
      .flatMap((lane) => lane.bars)
      .reduce((end, bar) => Math.max(end, bar.end), 1e-9);
    this.bars = new Map();
    this.axis = html("div", { class: "axis" });
    this.playhead = html("div", { class: "playhead", hidden: "" });
    const rows = lanes.map((lane) => this.row(lane, picked, describe));
    this.plot = html("div", { class: "plot" }, this.axis, rows, this.playhead);
    const names = lanes.map((lane) => html("div", { title: lane.name }, lane.name));
    this.scroller = html("div", { class: "scroller" }, this.plot);
    this.node = html(
      "div",
      { class: "gantt" },
      html("div", { class: "names" }, names),
      this.scroller,
    );
    this.drawAxis();
    new ResizeObserver(() => this.drawAxis()).observe(this.plot);
  }

  percent(time) {
    return `${(100 * time) / this.end}%`;
  }

  row(lane, picked, describe) {
    const pick = (event) => {
      const box = this.plot.getBoundingClientRect();
      const time = ((event.clientX - box.left) / box.width) * this.end;
      const away = (bar) => Math.max(bar.start - time, time - bar.end);
      if (lane.bars.length)
        picked(
          lane.bars.reduce((a, b) => (away(b) < away(a) ? b : a)),
          time,
        );
    };
    const bars = lane.bars.map((bar) => {
      const [attributes, label] = describe(bar);
      const title = `${bar.title}\n${seconds(bar.start)} to ${seconds(bar.end)}`;
      const node = html(
        "div",
        { class: `bar ${bar.kind}`, title, ...attributes },
        html("span", {}, label),
      );
      node.style.left = this.percent(bar.start);
      node.style.width = this.percent(bar.end - bar.start);
      this.bars.set(bar, node);
      return node;
    });
    const row = html("div", { class: "lane" }, bars);
    row.addEventListener("pointerdown", (event) => {
      row.setPointerCapture(event.pointerId);
      pick(event);
    });
    row.addEventListener(
      "pointermove",
      (event) => row.hasPointerCapture(event.pointerId) && pick(event),
    );
    return row;
  }

  drawAxis() {
    const least = this.end / Math.max(2, (this.plot.clientWidth || 600) / 64);
    const decade = 10 ** Math.floor(Math.log10(least));
    const spacing = [1, 2, 5, 10].map((n) => n * decade).find((n) => n >= least);
    this.axis.replaceChildren();
    for (let time = 0; time < this.end - 0.6 * least; time += spacing) {
      this.axis.append(html("span", { style: `left:${this.percent(time)}` }, seconds(time)));
    }
  }

  /** Draws a line from the end of one task to the start of another, for each pair of keys. */
  connect(pairs) {
    const place = (key, edge) => {
      const isTask = (bar) => bar.kind === "work" && bar.key === key;
      const lane = this.lanes.findIndex(({ bars }) => bars.some(isTask));
      return [
        this.percent(this.lanes[lane].bars.find(isTask)[edge]),
        `${(100 * (lane + 0.5)) / this.lanes.length}%`,
      ];
    };
    this.links = pairs.map(([from, to]) => {
      const [[x1, y1], [x2, y2]] = [place(from, "end"), place(to, "start")];
      return [svg("line", { x1, y1, x2, y2 }), svg("circle", { cx: x2, cy: y2, r: 3 })];
    });
    this.plot.append(svg("svg", { class: "links" }, this.links));
  }

  /** Marks the bars of one step or job, and puts the playhead at `time`. Either may be null. */
  mark(key, time = null) {
    this.node.classList.toggle("marking", key !== null);
    for (const [bar, node] of this.bars) node.classList.toggle("current", bar.key === key);
    this.playhead.hidden = time === null;
    this.playhead.style.left = this.percent(time);
  }

  /** The chart at full size, with its legend, a zoom, and how busy each lane is. */
  figure(meanings = BAR_MEANINGS) {
    const kinds = new Set([...this.bars.keys()].map((bar) => bar.kind));
    const legend = Object.entries(meanings)
      .filter(([kind]) => kinds.has(kind))
      .map(([kind, meaning]) => html("span", {}, html("i", { class: `bar ${kind}` }), meaning));
    if (this.links?.length)
      legend.push(html("span", {}, html("i", { class: "link" }), "Passed to another robot"));
    const most = Math.log2(Math.max(4, this.bars.size / 8));
    const zoom = html("input", { type: "range", min: 0, max: most, step: "any", value: 0 });
    zoom.addEventListener("input", () => (this.plot.style.width = `${100 * 2 ** zoom.value}%`));
    this.lanes.forEach((lane, index) => {
      const busy = lane.bars.reduce(
        (sum, bar) => sum + (bar.kind === "wait" ? 0 : bar.end - bar.start),
        0,
      );
      const share = `${Math.round((100 * busy) / this.end)} % busy`;
      this.node.firstChild.children[index].append(html("small", {}, share));
    });
    const key = html("figcaption", { class: "legend" }, legend, html("label", {}, "Zoom", zoom));
    return html("figure", { class: "chart" }, key, this.node);
  }
}
