// The tracks on the plan: their marks, trails, leaders, ellipses and names.

import { STAGES, mark, stageOf } from "./symbols.js";
import { DIM, HIT, TEXT, brief, likeliest, modeColour, roundDown } from "./words.js";

// With more live tracks in view than the first, they lose their names, and beyond the second their ellipses and trails.
const MOST_NAMED = 60, MOST_DETAILED = 200;
// An ellipse is two standard deviations, magnified until the usual one is about so many pixels across.
export const DEVIATIONS = 2;
const USUAL_PIXELS = 20;
// One that would then be longer than the first is dashed and at its true size. If that is over the second, it is left out.
const LONGEST_MAGNIFIED = 64, LONGEST_TRUE = 160;
const LEADER_SECONDS = 20, LONGEST_LEADER = 120;
const CORNERS = [[1, -1], [1, 1], [-1, -1], [-1, 1]];
const isLive = (track) => !track.lost && !track.tentative;

/** The half axes of a covariance, and the angle of the longer one from east. */
function axes([ee, en, nn]) {
  const mean = (ee + nn) / 2, spread = Math.hypot((ee - nn) / 2, en);
  return [Math.sqrt(mean + spread), Math.sqrt(Math.max(mean - spread, 0)), Math.atan2(2 * en, ee - nn) / 2];
}

export class Tracks {
  magnification = 1;
  isDetailed = true;

  /** Only sound tracks count, and it changes only when it is far off. */
  magnify(tracks, scale) {
    const errors = tracks.filter((one) => stageOf(one) === "confirmed").map((one) => one.error).sort((one, other) => one - other);
    const wanted = errors.length ? Math.max(USUAL_PIXELS / (2 * DEVIATIONS * errors[errors.length >> 1] * scale || 1), 1) : 1;
    if (wanted > 3 * this.magnification || wanted < this.magnification / 1.5) this.magnification = roundDown(wanted);
  }

  drawEllipse(pen, plan, track, longest = LONGEST_TRUE) {
    const [long, short, angle] = axes(track.covariance), trueTimes = DEVIATIONS * plan.scale;
    const isLarge = 2 * long * trueTimes * this.magnification > LONGEST_MAGNIFIED && this.magnification > 1;
    const times = trueTimes * (isLarge ? 1 : this.magnification);
    if (2 * long * times > longest) return;
    pen.setLineDash(isLarge ? [3, 3] : []);
    pen.beginPath();
    pen.ellipse(...plan.place(track), long * times, short * times, -angle, 0, 2 * Math.PI);
    pen.stroke();
    pen.setLineDash([]);
  }

  drawDetails(pen, plan, tracks, colour) {
    const leaders = new Path2D(), trails = new Path2D();
    for (const track of tracks) {
      const [x, y] = plan.place(track), speed = Math.hypot(...track.velocity) || 1;
      const length = Math.min(speed * LEADER_SECONDS / 1000 * plan.scale, LONGEST_LEADER);
      leaders.moveTo(x, y);
      leaders.lineTo(x + length * track.velocity[0] / speed, y - length * track.velocity[1] / speed);
      for (const [east, north] of this.isDetailed ? track.trail : []) trails.rect(plan.x(east) - 0.8, plan.y(north) - 0.8, 1.6, 1.6);
    }
    Object.assign(pen, { strokeStyle: colour, fillStyle: colour, globalAlpha: 0.7 });
    pen.stroke(leaders);
    pen.fill(trails);
    pen.globalAlpha = 0.5;
    for (const track of this.isDetailed ? tracks : []) this.drawEllipse(pen, plan, track);
    pen.globalAlpha = 1;
  }

  /** It takes the first corner that no other name has, or none. `taken` gets its box. */
  label(pen, plan, track, colour, taken = []) {
    const [x, y] = plan.place(track), text = brief(track.alias ?? track.target), { width } = pen.measureText(text);
    const boxes = CORNERS.map(([right, down]) => [x + 12 * right - (right < 0) * width, y + 12 * down, width]);
    const box = boxes.find(([left, middle]) => !taken.some((one) => Math.abs(one[1] - middle) < 12 && one[0] < left + width && left < one[0] + one[2]));
    if (!box) return;
    taken.push(box);
    Object.assign(pen, { fillStyle: colour, textAlign: "left" }).fillText(text, box[0], box[1]);
  }

  /** Live tracks have the colour of their mode, and lie over the others, which are grey. */
  draw(pen, plan, tracks, selected) {
    const inView = tracks.filter((track) => plan.shows(track)), live = inView.filter(isLive);
    const size = live.length > MOST_DETAILED ? 2.6 : 4, byMode = new Map();
    this.isDetailed = live.length <= MOST_DETAILED;
    this.magnify(tracks, plan.scale);
    const marks = (some, colour) => STAGES.forEach((stage) =>
      mark(pen, stage, colour, some.filter((one) => stageOf(one) === stage).map((one) => plan.place(one)), size));
    marks(inView.filter((track) => !isLive(track)), DIM);
    for (const track of live) byMode.set(likeliest(track.belief), []);
    for (const track of live) byMode.get(likeliest(track.belief)).push(track);
    for (const [mode, some] of byMode) {
      this.drawDetails(pen, plan, some, modeColour(mode));
      marks(some, modeColour(mode));
    }
    // In order of id, so that a name keeps its corner as the ranking changes.
    const named = (live.length <= MOST_NAMED ? live : []).filter((one) => one.target !== selected).sort((one, other) => one.target < other.target ? -1 : 1);
    const taken = [];
    for (const track of inView.filter((one) => one.target === selected)) this.label(pen, plan, track, HIT, taken);
    for (const track of named) this.label(pen, plan, track, TEXT, taken);
  }
}
