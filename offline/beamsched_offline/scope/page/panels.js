// The tables beside the view. Everything goes in as text, and nothing as markup.

import { clock, duration, figures, fixed, likeliest, metres, percent, plain } from "./words.js";

const RANKED = 12;
export const byId = (id) => document.getElementById(id);

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Elements are kept and rewritten, so that a click or a selection outlives an update. */
function children(parent, count, tag) {
  while (parent.children.length > count) parent.lastChild.remove();
  while (parent.children.length < count) parent.append(document.createElement(tag));
  return [...parent.children];
}

function fill(id, rows, tag = "td") {
  const lines = children(byId(id), rows.length, "tr");
  lines.forEach((line, at) => children(line, rows[at].length, tag).forEach((cell, place) => {
    if (rows[at][place] !== null) write(cell, rows[at][place]);
  }));
  return lines;
}

function likeliestState(row, models) {
  const state = likeliest(row.belief);
  return [plain(models.models[row.model]?.states[state] ?? String(state)), percent(row.belief[state])];
}

function showRanking({ frame, picture, models, selected }) {
  const wanted = byId("find").value.toLowerCase(), isKinematic = "beamwidth" in models;
  const rows = picture.targets.filter((row) => row.target.toLowerCase().includes(wanted)).slice(0, RANKED);
  const place = Object.values(models.models).every((model) => model.in_km) ? "km" : "position";
  fill("ranking-head", [["target", "index", place, ...isKinematic ? ["error"] : [], "last look", isKinematic ? "mode" : "state"]], "th");
  const cells = (row) => [
    plain(row.target),
    isKinematic ? fixed(row.index, 2) : row.index.toPrecision(4),
    fixed(row.position, 1),
    ...isKinematic ? [row.error === undefined ? "no plot" : metres(row.error)] : [],
    row.seconds === null ? "never" : `${fixed(row.seconds, 1)} s`,
    likeliestState(row, models)[0],
  ];
  fill("ranking-rows", rows.map(cells)).forEach((line, at) => {
    line.dataset.target = rows[at].target;
    line.classList.toggle("beam", frame.beam.includes(rows[at].target));
    line.classList.toggle("selected", rows[at].target === selected);
  });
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
      : `Its ${models.index} index is the cost of staying on it, given its belief.`;
    return [what, [["from its belief", terms.from_table.toPrecision(4)]]];
  }
  const gain = terms.threat * (terms.error - terms.error_after), risk = terms.lost_cost * terms.chance_outside;
  return ["Its index is about minus its age times the sum of what a look gains and what waiting risks.", [
    ["age: cycles since its last plot", fixed(terms.cycles)],
    [`gain: threat ${figures(terms.threat)} × error ${fixed(terms.error * 1000)} → ${metres(terms.error_after)}`, fixed(gain, 3)],
    [`risk: ${percent(terms.chance_outside)} out of the beam × cost ${figures(terms.lost_cost)}`, fixed(risk, 3)],
    ...terms.share < 1 ? [["its chance of still being there", percent(terms.share)]] : [],
    ...terms.weight !== 1 ? [["its weight", figures(terms.weight ?? 1)]] : [],
  ]];
}

function showWhy({ frame, picture, models, selected }) {
  byId("why").hidden = selected === null;
  if (selected === null) return;
  const rank = picture.targets.findIndex((row) => row.target === selected), row = picture.targets[rank];
  write(byId("why-title"), row ? `Why ${plain(selected)} is number ${rank + 1} of ${fixed(picture.count)}` : plain(selected));
  const terms = frame.explanation?.target === selected ? frame.explanation.terms : null;
  const [text, lines] = row && terms ? reasons(row, terms, models) : [row ? "" : "This target has gone.", []];
  const isForced = frame.reason === "revisit" && frame.beam.includes(selected);
  write(byId("why-text"), `${text}${lines.length ? " The lowest wins." : ""}${isForced ? " It has the beam now because a revisit is due." : ""}`);
  fill("why-terms", !row || !terms ? [] : [
    ...lines,
    ...row.offset ? [[`from its offset of ${figures(row.offset)}`, figures(terms.from_offset)]] : [],
    ["index", terms.index.toPrecision(4)],
    ["likeliest state", likeliestState(row, models).join(", at ")],
    ...row.misses ? [["misses in a row", fixed(row.misses)]] : [],
    ...row.due === null ? [] : [["cycles until a revisit is due", fixed(row.due - frame.cycle)]],
  ]);
}

function showShares({ shares, decisions_counted }) {
  write(byId("share-span"), `in the last ${fixed(decisions_counted)} cycles`);
  fill("shares", shares.map(([name, share]) => [plain(name), null, percent(share)])).forEach((line, at) => {
    children(line.children[1], 1, "div")[0].style.width = `${100 * shares[at][1] / shares[0][1]}%`;
  });
}

function showHealth({ frame, picture }, trouble) {
  const { status } = frame, faults = trouble ? [] : status?.faults ?? [];
  write(byId("health"), trouble ? "no data" : frame.span ? "journal" : faults.length ? "DEGRADED" : "healthy");
  byId("health").className = trouble || faults.length ? "bad" : frame.span ? "" : "good";
  children(byId("faults"), faults.length, "li").forEach((item, at) => write(item, plain(faults[at])));
  const parts = [
    picture && `${fixed(picture.count)} targets${picture.count > picture.targets.length ? `, the best ${fixed(picture.targets.length)} shown` : ""}`,
    frame.cycle !== null && `cycle ${fixed(frame.cycle)}`,
    status && `${fixed(status.cycles_per_second, 1)} a second`,
    frame.reason === "rest" && "the beam rests",
  ];
  write(byId("summary"), parts.filter(Boolean).join(" · "));
  write(byId("name"), plain(frame.name));
  write(byId("clock"), frame.time ? clock(frame.time) : "");
  byId("timing").hidden = !status;
  const latency = status?.latency_seconds;
  fill("latency", !status ? [] : [
    ["p50, p99, max", latency.p50 === null ? "no answers yet" : Object.values(latency).map(duration).join(", ")],
    ["longest pause, last minute", duration(status.pause_seconds.last_minute)],
  ]);
}

export function showLegend(entries) {
  children(byId("legend"), entries.length, "div").forEach((line, at) => {
    if (!line.firstChild) line.append(document.createElement("b"), document.createElement("span"));
    const [mark, colour, name] = entries[at];
    write(line.firstChild, mark);
    line.firstChild.style.color = colour;
    write(line.lastChild, plain(name));
  });
}

export function showPanels(state, trouble) {
  showHealth(state, trouble);
  showShares(state.frame);
  if (state.picture) {
    showRanking(state);
    showWhy(state);
  }
}
