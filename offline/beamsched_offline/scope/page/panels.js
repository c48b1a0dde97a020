// The ranking, and how the beam's time divides.

import { byId, children, fill, write } from "./elements.js";
import { stageOf } from "./symbols.js";
import { compact, distance, fixed, likeliest, percent, plain, secondsSincePlot } from "./words.js";

const RANKED = 10;
const PURPOSES = { search: "search", confirm: "confirmation", track: "tracking" };

function kinematicCells(row) {
  const isPlaced = row.east !== undefined;
  return [compact(row.index), fixed(row.position, 1), isPlaced ? distance(row.error) : "", secondsSincePlot(row), row.blanked ? "blanked" : isPlaced ? stageOf(row) : "no plot"];
}

function markovCells(row, models) {
  const state = likeliest(row.belief), look = row.seconds === null ? "never" : `${row.misses ? "missed, " : ""}${fixed(row.seconds, 1)} s`;
  return [row.index.toPrecision(4), fixed(row.position, 1), look, plain(models.models[row.model]?.states[state] ?? String(state))];
}

export function showRanking({ frame, picture, models, selected, found }) {
  const rows = (found ?? picture.targets).slice(0, RANKED), isKinematic = "beamwidth" in models;
  const place = Object.values(models.models).every((model) => model.in_km) ? "km" : "position";
  fill("ranking-head", [["target", "index", place, ...isKinematic ? ["error", "last plot", "track"] : ["last look", "state"]]], "th");
  const cells = (row) => [plain(row.target), ...(isKinematic ? kinematicCells : markovCells)(row, models)];
  fill("ranking-rows", rows.map(cells)).forEach((line, at) => {
    line.dataset.target = rows[at].target;
    line.classList.toggle("beam", frame.beam.includes(rows[at].target));
    line.classList.toggle("selected", rows[at].target === selected);
    line.classList.toggle("faint", Boolean(rows[at].lost || rows[at].tentative || rows[at].blanked));
  });
}

export function showShares({ frame: { shares, decisions_counted }, models }) {
  const most = models?.searches ? 1 : shares[0]?.[1];
  write(byId("share-span"), `in the last ${fixed(decisions_counted)} cycles`);
  fill("shares", shares.map(([name, share]) => [models?.searches ? PURPOSES[name] : plain(name), null, percent(share)])).forEach((line, at) => {
    children(line.children[1], 1, "div")[0].style.width = `${100 * shares[at][1] / most}%`;
  });
}
