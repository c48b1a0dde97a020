// What lies under the tracks: the coverage, the maps of search, and the grid of ranges and bearings.

import { BLANKED, CLUTTER, COVERED, DIM, EDGE, UNSEEN, azimuthOf, radians, roundDown } from "./words.js";

const GRID = "#8ba0b030", RING_PIXELS = 130, SPOKE_PIXELS = 330, HATCH_PIXELS = 8;
const SPOKE_STEPS = [30, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005];
// The maps are worked out for squares of so many pixels.
const MAP_PIXELS = 3;
const MAPS = { unseen: { colour: UNSEEN, opacity: 0.3 }, clutter: { colour: CLUTTER, opacity: 0.8 } };
const short = (value) => Number(value.toPrecision(7));

/** The ranges are in km, and the sector runs clockwise. */
function sectorPath(plan, [near, far], [from, to]) {
  const path = new Path2D(), span = (to - from + 720) % 360 || 360, [x, y] = [plan.x(0), plan.y(0)];
  const [begin, end] = [radians(from - 90), radians(from + span - 90)];
  path.arc(x, y, far * plan.scale, begin, end);
  if (span === 360) path.moveTo(x + near * plan.scale * Math.cos(end), y + near * plan.scale * Math.sin(end));
  path.arc(x, y, near * plan.scale, end, begin, true);
  path.closePath();
  return path;
}

function drawBlanked(pen, plan, path) {
  pen.save();
  pen.clip(path);
  pen.clearRect(0, 0, plan.width, plan.height);
  Object.assign(pen, { strokeStyle: BLANKED, globalAlpha: 0.6 }).beginPath();
  for (let x = -plan.height; x < plan.width; x += HATCH_PIXELS) {
    pen.moveTo(x, plan.height);
    pen.lineTo(x + plan.height, 0);
  }
  pen.stroke();
  pen.restore();
  Object.assign(pen, { strokeStyle: BLANKED }).stroke(path);
}

/** A map has a shade for each cell of azimuth and range. */
function drawMap(pen, plan, map, [near, far], { colour, opacity }) {
  const [width, height] = [plan.width, plan.height].map((side) => Math.ceil(side / MAP_PIXELS));
  const image = new ImageData(width, height), shades = atob(map.shades);
  const channels = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  for (let row = 0; row < height; row++) {
    const north = plan.north((row + 0.5) * MAP_PIXELS);
    for (let column = 0; column < width; column++) {
      const east = plan.east((column + 0.5) * MAP_PIXELS);
      const ring = Math.floor((Math.sqrt(east * east + north * north) - near) / (far - near) * map.ranges);
      if (ring < 0 || ring >= map.ranges) continue;
      const cell = Math.floor(azimuthOf(east, north) / 360 * map.azimuths) * map.ranges + ring, at = 4 * (row * width + column);
      image.data.set(channels, at);
      image.data[at + 3] = shades.charCodeAt(cell) * opacity;
    }
  }
  const sheet = Object.assign(document.createElement("canvas"), { width, height });
  sheet.getContext("2d").putImageData(image, 0, 0);
  pen.drawImage(sheet, 0, 0, width * MAP_PIXELS, height * MAP_PIXELS);
}

/** While the radar is out of view, the labels keep beside the middle of the view. */
function drawGrid(pen, plan) {
  const [x, y] = [plan.x(0), plan.y(0)], { scale } = plan;
  const middle = Math.hypot(...plan.centre), around = Math.hypot(plan.width, plan.height) / 2 / scale;
  const side = Math.min(plan.width, plan.height) / 2 / scale, isAway = middle > side;
  const edge = plan.zoom > 1 || isAway ? middle + around : plan.reach * 1.0001;
  const at = (range, azimuth) => [x + range * scale * Math.sin(radians(azimuth)), y - range * scale * Math.cos(radians(azimuth))];
  const spokeStep = isAway ? SPOKE_STEPS.find((step) => radians(step) * middle * scale < SPOKE_PIXELS) ?? SPOKE_STEPS.at(-1) : 30;
  const facing = isAway ? azimuthOf(...plan.centre) : 0, spread = around < middle ? Math.asin(around / middle) * 180 / Math.PI : 180;
  const spokesAt = isAway ? middle + 0.8 * side : Math.min(plan.reach + 15 / scale, side - middle / 2 - 10 / scale);
  Object.assign(pen, { strokeStyle: GRID, fillStyle: DIM, textAlign: "center" }).beginPath();
  for (let spoke = Math.ceil((facing - spread) / spokeStep); spoke * spokeStep < facing + spread; spoke++) {
    const azimuth = short((spoke * spokeStep + 360) % 360);
    pen.moveTo(...at(Math.max(middle - around, 0), azimuth));
    pen.lineTo(...at(edge, azimuth));
    pen.fillText(azimuth ? `${azimuth}°` : "N", ...at(spokesAt, azimuth));
  }
  const step = roundDown(1.3 * RING_PIXELS / scale);
  pen.textAlign = "left";
  for (let ring = Math.max(Math.ceil((middle - around) / step), 1); ring * step <= edge; ring++) {
    const [right, down] = at(ring * step, facing + (isAway ? Math.min(0.7 * side / middle, 0.5) * 180 / Math.PI : 0));
    pen.moveTo(...at(ring * step, facing - spread));
    pen.arc(x, y, ring * step * scale, radians(facing - spread - 90), radians(facing + spread - 90));
    pen.fillText(`${short(ring * step)} km`, right + 4, down + 10);
  }
  pen.stroke();
}

export function drawBackdrop(pen, plan, coverage, maps, hidden) {
  const ranges = coverage?.ranges ?? [0, plan.reach], covered = sectorPath(plan, ranges, coverage?.sector ?? [0, 360]);
  Object.assign(pen, { fillStyle: COVERED }).fill(covered);
  for (const [name, style] of Object.entries(MAPS)) {
    if (maps?.[name] && !hidden.has(name)) drawMap(pen, plan, maps[name], ranges, style);
  }
  Object.assign(pen, { strokeStyle: EDGE }).stroke(covered);
  for (const sector of coverage?.blanked ?? []) drawBlanked(pen, plan, sectorPath(plan, ranges, sector));
  drawGrid(pen, plan);
}
