// The stages of a track, and the marks that the view and its legend share. Each adds itself to a path.

import { azimuthOf } from "./words.js";

export const STAGES = ["confirmed", "coasting", "tentative", "lost"];

/** A coasting track was missed at its last look, is in a blanked sector, or is in such doubt that it is not handed on. */
export function stageOf(row) {
  if (row.lost) return "lost";
  if (row.tentative) return "tentative";
  return row.misses || row.blanked || row.confirmed === false ? "coasting" : "confirmed";
}

export function markBlanked(rows, sectors) {
  for (const row of rows) {
    row.blanked = sectors.some(([from, to]) => (azimuthOf(row.east, row.north) - from + 720) % 360 < (to - from + 720) % 360);
  }
}

function polygon(path, x, y, size, corners) {
  corners.forEach(([right, down], at) => path[at ? "lineTo" : "moveTo"](x + right * size, y + down * size));
  path.closePath();
}

function circle(path, x, y, size) {
  path.moveTo(x + size, y);
  path.arc(x, y, size, 0, 2 * Math.PI);
}

function cross(path, x, y, size) {
  polygon(path, x, y, size, [[-1, -1], [1, 1]]);
  polygon(path, x, y, size, [[-1, 1], [1, -1]]);
}

export const SHAPES = {
  confirmed: (path, x, y, size) => path.rect(x - 0.75 * size, y - 0.75 * size, 1.5 * size, 1.5 * size),
  coasting: (path, x, y, size) => polygon(path, x, y, size, [[0, -1.3], [1.2, 0.9], [-1.2, 0.9]]),
  tentative: (path, x, y, size) => circle(path, x, y, 0.7 * size),
  lost(path, x, y, size) {
    circle(path, x, y, size);
    polygon(path, x, y, size, [[-1.3, 1.3], [1.3, -1.3]]);
  },
  plot: (path, x, y) => path.rect(x - 0.9, y - 0.9, 1.8, 1.8),
  area: (path, x, y) => path.rect(x - 6, y - 5, 12, 10),
  beam: (path, x, y, size) => polygon(path, x, y, size, [[-1.6, 0], [1.6, -0.8], [1.6, 0.8]]),
  hit: (path, x, y, size) => polygon(path, x, y, 1.4 * size, [[-1, 0], [0, -1], [1, 0], [0, 1]]),
  miss: cross,
  found: circle,
};
const FILLED = new Set(["confirmed", "plot", "area", "beam"]);

/** Draws one shape at each of the places, in one stroke, since a thousand would be slow. */
export function mark(pen, shape, colour, places, size) {
  const path = new Path2D();
  for (const [x, y] of places) SHAPES[shape](path, x, y, size);
  Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: size > 3 ? 1.5 : 1 });
  pen[FILLED.has(shape) ? "fill" : "stroke"](path);
  pen.lineWidth = 1;
}
