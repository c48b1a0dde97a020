// Markov targets have no direction, so each is a strip with a cell for each state, as bright as its belief.

import { mark } from "./symbols.js";
import { BEAM, DIM, HIT, MISS, TEXT, brief, modeColour, percent } from "./words.js";

const LEFT = 150, RIGHT = 50, TOP = 40, BOTTOM = 16, LOWEST_ROW = 16, HIGHEST_ROW = 44, NAMED_CELL = 44;
const byId = new Intl.Collator("en", { numeric: true }).compare;

export class Strips {
  rows = [];
  hint = "";
  readout = "";

  pan() {}
  zoomAt() {}
  reset() {}
  centreOn() {}

  pick(x, y) { return this.rows[Math.floor((y - TOP) / this.rowHeight)]?.target ?? null; }

  legend() {
    return [["area", modeColour(0), "belief"], ["beam", BEAM, "beam"], ["hit", HIT, "hit"], ["miss", MISS, "miss"]].map(
      ([shape, colour, name]) => ({ shape, colour, name }));
  }

  drawStrip(pen, row, states, top) {
    const cell = (this.width - LEFT - RIGHT) / row.belief.length, gap = cell > 6 ? 1 : 0;
    row.belief.forEach((chance, state) => {
      // The root keeps small chances visible.
      pen.fillStyle = `rgb(86 180 233 / ${0.06 + 0.94 * Math.sqrt(chance)})`;
      pen.fillRect(LEFT + state * cell, top + 1, cell - gap, this.rowHeight - 2);
      if (cell >= NAMED_CELL && chance >= 0.05) {
        Object.assign(pen, { fillStyle: chance > 0.4 ? "#06121a" : TEXT, textAlign: "center" });
        const name = states ? `${brief(states[state] ?? "", cell / 7 - 5)} ` : "";
        pen.fillText(name + percent(chance), LEFT + (state + 0.5) * cell, top + this.rowHeight / 2);
      }
    });
  }

  drawStates(pen, states, inKm) {
    const cell = (this.width - LEFT - RIGHT) / states.length, every = Math.ceil(NAMED_CELL / cell);
    Object.assign(pen, { fillStyle: DIM, textAlign: "center" });
    pen.fillText(inKm && states.every(Number) ? "range, km" : "state", LEFT - 40, TOP - 14);
    states.forEach((name, state) => {
      if (state % every === 0) pen.fillText(brief(name, every * cell / 6.5), LEFT + (state + 0.5) * cell, TOP - 14);
    });
  }

  draw(pen, { frame, picture, models, selected, found }) {
    const room = Math.max(Math.floor((this.height - TOP - BOTTOM) / LOWEST_ROW), 1);
    const shown = picture.targets.filter((row, rank) => rank < room - Boolean(selected) || row.target === selected);
    // In order of id, so that a strip stays in its place.
    this.rows = shown.sort((one, other) => byId(one.target, other.target));
    this.rowHeight = Math.min((this.height - TOP - BOTTOM) / this.rows.length, HIGHEST_ROW);
    this.hint = shown.length < picture.count ? `The best ${shown.length} of ${picture.count} targets.` : "";
    const statesOf = (row) => models.models[row.model]?.states ?? [];
    const areAlike = new Set(shown.map((row) => statesOf(row).join("\n"))).size === 1;
    if (areAlike) this.drawStates(pen, statesOf(shown[0]), models.models[shown[0].model]?.in_km);
    this.rows.forEach((row, at) => {
      const top = TOP + at * this.rowHeight, middle = top + this.rowHeight / 2, isLit = frame.beam.includes(row.target);
      this.drawStrip(pen, row, areAlike ? null : statesOf(row), top);
      Object.assign(pen, { fillStyle: isLit ? BEAM : TEXT, textAlign: "right" });
      pen.fillText(brief(row.target, 16), LEFT - 24, middle);
      if (isLit) mark(pen, "beam", BEAM, [[LEFT - 12, middle]], 4);
      const look = frame.looks.findLast((one) => one.target === row.target && one.missed !== undefined);
      if (look) mark(pen, look.missed ? "miss" : "hit", look.missed ? MISS : HIT, [[this.width - RIGHT + 16, middle]], 4);
      if (row.target === selected || found?.includes(row)) {
        Object.assign(pen, { strokeStyle: "#ffffff" }).strokeRect(LEFT, top, this.width - LEFT - RIGHT, this.rowHeight);
      }
    });
  }
}
