// The selected target: where it is, the reasons for its rank, and what an operator may do to it.

import { byId, fill, write } from "./elements.js";
import { stageOf } from "./symbols.js";
import { bearing, distance, figures, fixed, likeliest, metres, percent, plain, secondsSincePlot } from "./words.js";

// The scope prints an address that ends in its key, which a browser sends to no server by itself.
const key = () => location.hash.slice(1);
const OUTCOME_MILLISECONDS = 15000;
// The target whose drop awaits a second click, and what came of the last action.
let doomed = null, outcome = { target: null, text: "" };

function facts(row, models) {
  const state = likeliest(row.belief), name = plain(models.models[row.model]?.states[state] ?? String(state));
  const likely = `${name}, at ${percent(row.belief[state])}`;
  if (row.east === undefined) return [["likeliest state", likely]];
  const height = row.altitude ?? (row.height === undefined ? undefined : 1000 * row.height);
  return [
    ["track", `${stageOf(row)}, exists at ${percent(row.existence ?? 1)}`],
    ...["alias", "identity"].filter((field) => row[field]).map((field) => [field, plain(row[field])]),
    ["range, azimuth", `${distance(row.position)}, ${bearing(row.east, row.north)} ± ${distance(row.error)}`],
    ["speed, heading", `${fixed(Math.hypot(...row.velocity), 1)} m/s, ${bearing(...row.velocity)}`],
    [row.altitude === undefined ? "height over the radar" : "altitude",
      height === undefined ? "not measured" : `${fixed(height)} m, ${row.climb < 0 ? "falling" : "climbing"} ${fixed(Math.abs(row.climb ?? 0), 1)} m/s`],
    ...row.latitude === undefined ? [] : [["latitude, longitude", `${fixed(row.latitude, 5)}, ${fixed(row.longitude, 5)}`]],
    ["mode", likely],
    ["last plot", secondsSincePlot(row)],
  ];
}

function reasons(row, terms, models) {
  if ("existence" in terms) {
    return ["Its index is minus what a look at it is worth. The beam goes where the indices of all that it covers add up.", [
      [`its error after ${fixed(terms.seconds, 1)} s, at threat ${figures(terms.threat)}`, fixed(terms.for_error, 2)],
      [`the doubt that it exists, at ${percent(terms.existence)}`, fixed(terms.for_doubt, 2)],
      ["finding a target that is not yet shown", fixed(terms.for_finding, 2)],
    ]];
  }
  if ("beamwidth" in models && !("cycles" in terms)) return ["It has no plot yet, so the beam cannot be aimed at it.", []];
  if (!("cycles" in terms)) {
    const what = models.index === "whittle"
      ? "Its index is minus the price at which a look just pays, given its belief."
      : `Its index (${models.index}) is the cost of staying on it, given its belief.`;
    return [what, [["from its belief", terms.from_table.toPrecision(4)]]];
  }
  const gain = terms.threat * (terms.error - terms.error_after), risk = terms.lost_cost * terms.chance_outside;
  return ["Its index is about minus its age times the sum of what a look gains and what waiting risks.", [
    ["age: cycles since its last plot", fixed(terms.cycles)],
    [`gain: threat ${figures(terms.threat)} × error ${fixed(terms.error * 1000)} → ${metres(terms.error_after)}`, fixed(gain, 3)],
    [`risk: ${percent(terms.chance_outside)} out of the beam × cost ${figures(terms.lost_cost)}`, fixed(risk, 3)],
    ...terms.share < 1 ? [["its chance of still being there", percent(terms.share)]] : [],
    ...row.weight === undefined ? [] : [["times its weight", figures(row.weight)]],
  ]];
}

function showActions(frame, row) {
  if (doomed !== row?.target) doomed = null;
  byId("actions").hidden = !(frame.takes_actions && key() && row);
  write(byId("drop"), doomed === null ? "Drop" : "Drop it?");
  write(byId("outcome"), outcome.target === row?.target && performance.now() < outcome.until ? plain(outcome.text) : "");
}

export async function act(target, action) {
  doomed = action === "drop" && doomed !== target ? target : null;
  if (doomed !== null) return;
  const until = performance.now() + OUTCOME_MILLISECONDS;
  try {
    const response = await fetch("action", { method: "POST", headers: { "Scope-Key": key() }, body: JSON.stringify({ target, action }) });
    outcome = { target, until, text: response.ok ? "" : `Not done: ${await response.text()}.` };
  } catch {
    outcome = { target, until, text: "The scope's server did not answer." };
  }
}

export function showSelection({ frame, picture, models, selected }) {
  const rank = picture.targets.findIndex((row) => row.target === selected), row = picture.targets[rank];
  byId("why").hidden = selected === null;
  showActions(frame, row);
  if (selected === null) return;
  write(byId("why-title"), row ? `${plain(selected)} is number ${rank + 1} of ${fixed(picture.count)}` : plain(selected));
  fill("facts", !row ? [] : [
    ...facts(row, models),
    ...row.misses ? [["misses in a row", fixed(row.misses)]] : [],
    ...row.weight === undefined ? [] : [["weight", figures(row.weight)]],
    ...row.due === null ? [] : [["cycles until a revisit is due", fixed(row.due - frame.cycle)]],
  ]);
  const terms = frame.explanation?.target === selected ? frame.explanation.terms : null;
  const [text, lines] = row && terms ? reasons(row, terms, models) : [row ? "" : "This target has gone.", []];
  const isForced = frame.reason === "revisit" && frame.beam.includes(selected);
  write(byId("why-text"), `${text}${lines.length ? " The lowest wins." : ""}${isForced ? " It has the beam now because a revisit is due." : ""}`);
  fill("why-terms", !row || !terms ? [] : [
    ...lines,
    ...row.offset ? [[`from its offset of ${figures(row.offset)}`, figures(terms.from_offset)]] : [],
    ["index", terms.index.toPrecision(4)],
  ]);
}
