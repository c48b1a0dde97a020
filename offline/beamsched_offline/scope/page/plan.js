// The plan view: where it looks, and its layers from the backdrop up to the beam. Places are km east and north of the radar.

import { drawBackdrop } from "./backdrop.js";
import { STAGES, mark, stageOf } from "./symbols.js";
import { DEVIATIONS, Tracks } from "./tracks.js";
import {
  BEAM, BLANKED, CLUTTER, DIM, FONT, HIT, MISS, PLOT, TEXT, UNSEEN, bearing, distance, modeColour, radians, roundDown,
} from "./words.js";

const PICK_PIXELS = 16, MARGIN_PIXELS = 28, BAR_PIXELS = 150, MOST_FOUND = 100;
// Plots fade in so many steps.
const FADES = 4;

export class Plan {
  reach = 0;
  zoom = 1;
  centre = [0, 0];
  // The place that the fit puts in the middle, and how many km it leaves to each side and above.
  home = [0, 0];
  room = [1, 1];
  pointer = null;
  rows = [];
  tracks = new Tracks();
  // The picture changes less often than the beam, so it is drawn on layers of its own.
  layers = { under: document.createElement("canvas"), over: document.createElement("canvas") };
  drawn = null;

  get scale() {
    return this.zoom * Math.min((this.width / 2 - MARGIN_PIXELS) / this.room[0], (this.height / 2 - MARGIN_PIXELS) / this.room[1]);
  }

  x(east) { return this.width / 2 + (east - this.centre[0]) * this.scale; }
  y(north) { return this.height / 2 - (north - this.centre[1]) * this.scale; }
  east(x) { return this.centre[0] + (x - this.width / 2) / this.scale; }
  north(y) { return this.centre[1] - (y - this.height / 2) / this.scale; }
  place(track) { return [this.x(track.east), this.y(track.north)]; }

  shows(track) {
    const [x, y] = this.place(track);
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  pan(right, down) {
    this.centre = [this.centre[0] - right / this.scale, this.centre[1] + down / this.scale];
  }

  zoomAt(x, y, factor) {
    this.pan(this.width / 2 - x, this.height / 2 - y);
    this.zoom = Math.min(Math.max(this.zoom * factor, 0.2), 5000);
    this.pan(x - this.width / 2, y - this.height / 2);
  }

  centreOn(row) {
    if (row.east !== undefined) this.centre = [row.east, row.north];
  }

  reset() { [this.reach, this.zoom, this.centre] = [0, 1, this.home]; }

  pick(x, y) {
    let [best, nearest] = [null, PICK_PIXELS];
    for (const row of this.rows) {
      const off = Math.hypot(this.x(row.east) - x, this.y(row.north) - y);
      if (off < nearest) [best, nearest] = [row.target, off];
    }
    return best;
  }

  legend({ models, picture }) {
    const stages = STAGES.filter((stage) => stage !== (models.searches ? "lost" : "tentative")).map((stage) => ({
      shape: stage, name: stage, layer: stage, colour: stage === "confirmed" || stage === "coasting" ? TEXT : DIM,
      count: picture.targets.filter((row) => row.east !== undefined && stageOf(row) === stage).length,
    }));
    const names = Object.values(models.models).map((model) => model.states);
    const modes = names.reduce((one, other) => other.length > one.length ? other : one).map((_, mode) => ({
      shape: "confirmed", colour: modeColour(mode), name: [...new Set(names.flatMap((states) => states[mode] ?? []))].join(", "),
    }));
    const own = models.searches
      ? [{ shape: "area", colour: CLUTTER, name: "clutter", layer: "clutter" }, { shape: "area", colour: UNSEEN, name: "unseen targets", layer: "unseen" }]
      : [{ shape: "hit", colour: HIT, name: "hit" }, { shape: "miss", colour: MISS, name: "miss" }];
    return [
      ...stages, ...modes, { shape: "plot", colour: PLOT, name: "plots", layer: "plots" }, ...own,
      ...models.coverage?.blanked.length ? [{ shape: "area", colour: BLANKED, name: "blanked" }] : [],
      { shape: "beam", colour: BEAM, name: "beam", layer: "beam" },
    ];
  }

  get hint() {
    const { magnification, isDetailed } = this.tracks, times = magnification > 1 ? `, ${magnification} times too large unless dashed` : "";
    return `${isDetailed ? `Ellipses are ${DEVIATIONS}σ${times}` : "Zoom in for trails and ellipses"}. Scroll to zoom, drag to pan, double-click to fit.`;
  }

  /** Of the pointer, or with none, of the middle of the view. */
  get readout() {
    if (!this.pointer && this.centre === this.home) return "";
    const [east, north] = this.pointer ? [this.east(this.pointer[0]), this.north(this.pointer[1])] : this.centre;
    return `${this.pointer ? "pointer" : "centre"}: ${distance(Math.hypot(east, north))}, ${bearing(east, north)}`;
  }

  /** To the coverage. With no stated ranges it goes by the confirmed tracks, when one leaves or all have come well inside. */
  fit(coverage) {
    if (this.reach && (this.zoom !== 1 || this.centre !== this.home)) return;
    const ranges = this.rows.filter((row) => stageOf(row) === "confirmed").map((row) => Math.hypot(row.east, row.north));
    const farthest = Math.max(0, ...ranges);
    if (coverage?.ranges) this.reach = coverage.ranges[1];
    else if (!this.reach || farthest > this.reach || (farthest && farthest < this.reach / 3)) {
      const step = roundDown((farthest || 100) / 8);
      this.reach = step * Math.ceil((farthest || 100) / step);
    }
    const [from, to] = coverage?.sector ?? [0, 360];
    const rim = Array.from({ length: 361 }, (_, at) => radians(from + (to - from) * at / 360));
    const sides = [Math.sin, Math.cos].map((along) => [Math.min, Math.max].map((end) => this.reach * end(0, ...rim.map(along))));
    this.room = sides.map(([low, high]) => Math.max((high - low) / 2, this.reach / 20));
    this.centre = this.home = sides.map(([low, high]) => (low + high) / 2);
  }

  drawPlots(pen, plots) {
    for (let fade = 0; fade < FADES; fade++) {
      pen.globalAlpha = 0.9 * (1 - fade / FADES);
      const places = plots.filter((plot) => Math.floor(plot[2] * FADES) === fade).map(([east, north]) => [this.x(east), this.y(north)]);
      mark(pen, "plot", PLOT, places);
    }
    pen.globalAlpha = 1;
  }

  drawScaleBar(pen) {
    const km = roundDown(BAR_PIXELS / this.scale), [right, top] = [this.width - 14, 40];
    Object.assign(pen, { strokeStyle: TEXT, fillStyle: TEXT, textAlign: "right" });
    pen.stroke(new Path2D(`M${right} ${top - 5}v5h${-km * this.scale}v-5`));
    pen.fillText(km < 1 ? `${Math.round(km * 1000)} m` : `${km} km`, right, top + 11);
  }

  /** Earlier looks fade. The bright part of a beam is its range window. */
  drawLooks(pen, frame, beamwidth) {
    const [x, y] = [this.x(0), this.y(0)];
    frame.looks.forEach((look, at) => {
      const isOpen = look.cycle === frame.cycle, freshness = (at + 1) / frame.looks.length;
      const [from, to] = [-1, 1].map((side) => radians(look.azimuth + side * beamwidth / 2 - 90));
      const wedge = (near, far, alpha) => {
        Object.assign(pen, { fillStyle: BEAM, globalAlpha: alpha }).beginPath();
        pen.arc(x, y, Math.max(near, 0), from, to);
        pen.arc(x, y, far, to, from, true);
        pen.fill();
      };
      const [range, half] = [look.range * this.scale, Math.max(look.range_window * this.scale / 2, 1.5)];
      if (look.purpose) return wedge(range - half, range + half, isOpen ? 0.35 : 0.12 * freshness ** 4);
      wedge(0, isOpen ? Math.max(this.reach * this.scale, range) : range, isOpen ? 0.3 : 0.1 * freshness ** 4);
      if (isOpen) wedge(range - half, range + half, 1);
      if (look.missed === undefined) return;
      pen.globalAlpha = look.missed ? 1 : freshness ** 5;
      const place = [x + range * Math.sin(radians(look.azimuth)), y - range * Math.cos(radians(look.azimuth))];
      mark(pen, look.missed ? "miss" : "hit", look.missed ? MISS : HIT, [place], 7);
    });
    pen.globalAlpha = 1;
  }

  drawLayers(pen, { picture, models, maps, hidden, selected }) {
    const [under, over] = Object.values(this.layers).map((layer) => {
      Object.assign(layer, { width: pen.canvas.width, height: pen.canvas.height });
      const own = Object.assign(layer.getContext("2d"), { font: FONT, textBaseline: "middle" });
      own.setTransform(pen.getTransform());
      return own;
    });
    drawBackdrop(under, this, models.coverage, maps, hidden);
    this.drawPlots(over, hidden.has("plots") ? [] : picture.plots);
    this.tracks.draw(over, this, this.rows, selected);
    this.drawScaleBar(over);
  }

  draw(pen, state) {
    const { frame, picture, models, selected, found, hidden } = state;
    const view = () => [frame.picture_number, this.width, this.height, this.zoom, ...this.centre, this.reach, selected, ...hidden].join();
    if (view() !== this.drawn) {
      this.rows = picture.targets.filter((row) => row.east !== undefined && !hidden.has(stageOf(row)));
      this.fit(models.coverage);
      this.drawLayers(pen, state);
      this.drawn = view();
    }
    pen.drawImage(this.layers.under, 0, 0, this.width, this.height);
    if (!hidden.has("beam")) this.drawLooks(pen, frame, models.beamwidth);
    pen.drawImage(this.layers.over, 0, 0, this.width, this.height);
    const placed = (rows) => rows.filter((row) => row.east !== undefined);
    mark(pen, "found", HIT, placed(found ?? []).slice(0, MOST_FOUND).map((row) => this.place(row)), 14);
    for (const chosen of placed(picture.targets.filter((row) => row.target === selected))) {
      Object.assign(pen, { strokeStyle: HIT }).strokeRect(this.x(chosen.east) - 10, this.y(chosen.north) - 10, 20, 20);
      this.tracks.drawEllipse(pen, this, chosen, Infinity);
    }
  }
}
