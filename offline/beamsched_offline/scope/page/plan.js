// The plan view: range rings, tracks and the beam. Places are km east and north of the radar.

import { BEAM, DIM, FONT, HIT, MISS, TEXT, brief, likeliest, modeColour, roundDown } from "./words.js";

const RINGS = 4, MOST_LABELS = 60, PICK_PIXELS = 16, MARGIN_PIXELS = 26;
// An ellipse is two standard deviations, magnified until the usual one is about so many pixels across.
const DEVIATIONS = 2, ELLIPSE_PIXELS = 16;
const LEADER_SECONDS = 20;
const radians = (degrees) => degrees * Math.PI / 180;

/** The half axes of a covariance, and the angle of the longer one from east. */
function axes([ee, en, nn]) {
  const mean = (ee + nn) / 2, spread = Math.hypot((ee - nn) / 2, en);
  return [Math.sqrt(mean + spread), Math.sqrt(Math.max(mean - spread, 0)), Math.atan2(2 * en, ee - nn) / 2];
}

export class Plan {
  reach = 0;
  zoom = 1;
  centre = [0, 0];
  magnification = 1;
  tracks = [];
  // The tracks change less often than the beam, so they are drawn on a layer of their own.
  layer = document.createElement("canvas");
  drawn = null;

  get scale() { return this.zoom * (Math.min(this.width, this.height) / 2 - MARGIN_PIXELS) / this.reach; }
  x(east) { return this.width / 2 + (east - this.centre[0]) * this.scale; }
  y(north) { return this.height / 2 - (north - this.centre[1]) * this.scale; }

  pan(right, down) {
    this.centre = [this.centre[0] - right / this.scale, this.centre[1] + down / this.scale];
  }

  zoomAt(x, y, factor) {
    this.pan(this.width / 2 - x, this.height / 2 - y);
    this.zoom = Math.min(Math.max(this.zoom * factor, 0.2), 5000);
    this.pan(x - this.width / 2, y - this.height / 2);
  }

  reset() { [this.reach, this.zoom, this.centre] = [0, 1, [0, 0]]; }

  pick(x, y) {
    let [best, nearest] = [null, PICK_PIXELS];
    for (const track of this.tracks) {
      const distance = Math.hypot(this.x(track.east) - x, this.y(track.north) - y);
      if (distance < nearest) [best, nearest] = [track.target, distance];
    }
    return best;
  }

  legend(models) {
    const names = Object.values(models.models).map((model) => model.states);
    const modes = names.reduce((one, other) => other.length > one.length ? other : one).map(
      (_, mode) => ["●", modeColour(mode), [...new Set(names.flatMap((states) => states[mode] ?? []))].join(", ")]);
    return [...modes, ["▮", BEAM, "beam"], ["◇", HIT, "hit"], ["✕", MISS, "miss"]];
  }

  get hint() {
    const times = this.magnification > 1 ? `, drawn ${this.magnification} times too large` : "";
    return `Ellipses are ${DEVIATIONS}σ${times}.\nScroll to zoom, drag to pan, double-click to fit.`;
  }

  /** The rings change only when a track leaves them, or all have come well inside. */
  fit(coverage) {
    const farthest = coverage ?? (this.tracks.reduce((most, one) => Math.max(most, Math.hypot(one.east, one.north)), 0) || 100);
    const isUntouched = this.zoom === 1 && !this.centre.some(Boolean);
    if (!this.reach || (isUntouched && (farthest > this.reach || farthest < this.reach / 3))) {
      const step = roundDown(farthest / RINGS) / 2;
      this.reach = step * Math.ceil(farthest / step);
    }
    const errors = this.tracks.map((one) => one.error).sort((one, other) => one - other);
    const usual = 2 * DEVIATIONS * (errors[errors.length >> 1] ?? 1) * this.scale;
    const wanted = Math.max((this.tracks.length > MOST_LABELS ? 0.6 : 1) * ELLIPSE_PIXELS * 2 / usual, 1);
    if (wanted > 3 * this.magnification || wanted < this.magnification / 1.5) this.magnification = roundDown(wanted);
  }

  drawRings(pen) {
    const step = roundDown(this.reach / this.zoom / (RINGS - 1)), [x, y] = [this.x(0), this.y(0)];
    const middle = Math.hypot(...this.centre), around = Math.hypot(this.width, this.height) / 2 / this.scale;
    Object.assign(pen, { strokeStyle: "#22343f", fillStyle: DIM, textAlign: "left" });
    const last = Math.min(middle + around, this.reach * 1.0001);
    for (let ring = Math.max(Math.ceil((middle - around) / step), 1); ring * step <= last; ring++) {
      pen.beginPath();
      pen.arc(x, y, ring * step * this.scale, 0, 2 * Math.PI);
      pen.stroke();
      pen.fillText(`${Number((ring * step).toPrecision(6))} km`, x + 4, y - ring * step * this.scale + 10);
    }
    const edge = this.reach * this.scale;
    pen.textAlign = "center";
    pen.beginPath();
    pen.arc(x, y, edge, 0, 2 * Math.PI);
    for (let azimuth = 0; azimuth < 360; azimuth += 30) {
      const [right, up] = [Math.sin(radians(azimuth)), Math.cos(radians(azimuth))];
      pen.moveTo(x, y);
      pen.lineTo(x + right * edge, y - up * edge);
      pen.fillText(azimuth ? `${azimuth}°` : "N", x + right * (edge + 16), y - up * (edge + 12));
    }
    pen.stroke();
  }

  /** One path for each colour, since a thousand strokes would be slow. */
  drawTracks(pen) {
    const paths = new Map(), size = this.tracks.length > MOST_LABELS ? 3 : 5;
    for (const track of this.tracks) {
      const mode = likeliest(track.belief), [x, y] = [this.x(track.east), this.y(track.north)];
      if (!paths.has(mode)) paths.set(mode, { trail: new Path2D(), outline: new Path2D(), dot: new Path2D() });
      const { trail, outline, dot } = paths.get(mode);
      for (const [east, north] of track.trail) trail.rect(this.x(east) - 0.8, this.y(north) - 0.8, 1.6, 1.6);
      const [long, short, angle] = axes(track.covariance), times = DEVIATIONS * this.magnification * this.scale;
      outline.moveTo(x + long * times * Math.cos(angle), y - long * times * Math.sin(angle));
      outline.ellipse(x, y, long * times, short * times, -angle, 0, 2 * Math.PI);
      const [ahead, above] = track.velocity.map((speed) => speed * LEADER_SECONDS / 1000 * this.scale);
      outline.moveTo(x, y);
      outline.lineTo(x + ahead, y - above);
      dot.rect(x - size / 2, y - size / 2, size, size);
    }
    for (const [mode, { trail, outline, dot }] of paths) {
      pen.strokeStyle = pen.fillStyle = modeColour(mode);
      pen.globalAlpha = this.tracks.length > MOST_LABELS ? 0.35 : 0.65;
      pen.fill(trail);
      pen.stroke(outline);
      pen.globalAlpha = 1;
      pen.fill(dot);
    }
    const isInView = (one) => Math.abs(this.x(one.east) / this.width - 0.5) < 0.5 && Math.abs(this.y(one.north) / this.height - 0.5) < 0.5;
    const inView = this.tracks.filter(isInView);
    for (const track of inView.length <= MOST_LABELS ? inView : []) this.label(pen, track, TEXT);
  }

  label(pen, track, colour) {
    Object.assign(pen, { fillStyle: colour, textAlign: "left" });
    pen.fillText(brief(track.target), this.x(track.east) + 12, this.y(track.north) - 12);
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
      if (isOpen) wedge(range - half, range + half, 0.9);
      if (look.missed === undefined) return;
      const [right, down] = [x + range * Math.sin(radians(look.azimuth)), y - range * Math.cos(radians(look.azimuth))];
      Object.assign(pen, { strokeStyle: look.missed ? MISS : HIT, globalAlpha: look.missed ? 1 : freshness ** 5, lineWidth: 1.5 });
      pen.stroke(new Path2D(look.missed ? `M${right - 7} ${down - 7}l14 14m0-14l-14 14` : `M${right - 10} ${down}l10-10 10 10-10 10z`));
    });
    Object.assign(pen, { globalAlpha: 1, lineWidth: 1 });
  }

  draw(pen, { frame, picture, models, selected }) {
    const view = [frame.picture_number, this.width, this.height, this.zoom, ...this.centre, this.reach].join();
    if (view !== this.drawn) {
      const placed = picture.targets.filter((track) => track.east !== undefined);
      this.tracks = placed.filter((track) => track.confirmed !== false);
      this.fit(models.reach);
      Object.assign(this.layer, { width: pen.canvas.width, height: pen.canvas.height });
      const layer = Object.assign(this.layer.getContext("2d"), { font: FONT, textBaseline: "middle" });
      layer.setTransform(pen.getTransform());
      this.drawRings(layer);
      layer.fillStyle = DIM;
      for (const one of placed) if (one.confirmed === false) layer.fillRect(this.x(one.east) - 1, this.y(one.north) - 1, 2, 2);
      this.drawTracks(layer);
      this.drawn = view;
    }
    this.drawLooks(pen, frame, models.beamwidth);
    pen.drawImage(this.layer, 0, 0, this.width, this.height);
    const chosen = this.tracks.find((track) => track.target === selected);
    if (chosen) {
      pen.strokeStyle = "#ffffff";
      pen.strokeRect(this.x(chosen.east) - 10, this.y(chosen.north) - 10, 20, 20);
      this.label(pen, chosen, "#ffffff");
    }
  }
}
