// Asks for frames, and handles the pointer and the time slider.

import { byId, write } from "./elements.js";
import { showHealth, showTitle } from "./health.js";
import { showLegend } from "./legend.js";
import { showRanking, showShares } from "./panels.js";
import { Plan } from "./plan.js";
import { act, showSelection } from "./selection.js";
import { Strips } from "./strips.js";
import { markBlanked } from "./symbols.js";
import { FONT, plain } from "./words.js";

const POLL_MILLISECONDS = 100, HIDDEN_MILLISECONDS = 2000, PATIENCE_MILLISECONDS = 20000, DRAG_PIXELS = 4;
const canvas = byId("view"), slider = byId("slider");
const plan = new Plan(), strips = new Strips();
// `found` has the rows that match the search box, and `hidden` the layers that were clicked away.
const state = { frame: null, picture: null, models: null, maps: null, selected: null, found: null, hidden: new Set() };
// For a journal: the moment that is wanted, and while it plays, when that was last moved on.
let time = null, playedAt = null;
let lost = null, isDrawDue = false;

const view = () => state.models && "beamwidth" in state.models ? plan : strips;

function trouble() {
  if (lost) return lost;
  const { frame } = state;
  if (frame.trouble) return frame.span ? frame.trouble : `The daemon is gone: ${frame.trouble}. Waiting for it.`;
  return state.picture ? null : "Waiting for a picture. A daemon with picture_seconds = 0 sends none.";
}

/** By id, alias or identity. A whole name goes before the names that hold it. */
function matches() {
  const wanted = byId("find").value.trim().toLowerCase();
  if (!wanted || !state.picture) return null;
  const names = (row) => [row.target, row.alias, row.identity].filter(Boolean).map((name) => name.toLowerCase());
  const rows = state.picture.targets.filter((row) => names(row).some((name) => name.includes(wanted)));
  const whole = rows.filter((row) => names(row).includes(wanted));
  return whole.length ? whole : rows;
}

function showPanels() {
  showHealth(state, lost ?? state.frame.trouble);
  showShares(state);
  if (state.picture) {
    showRanking(state);
    showSelection(state);
  }
}

function draw() {
  state.found = matches();
  isDrawDue = false;
  const problem = trouble();
  write(byId("trouble"), plain(problem ?? ""));
  byId("trouble").hidden = !problem;
  canvas.parentElement.classList.toggle("stale", Boolean(problem));
  if (state.frame) showPanels();
  const size = { width: canvas.clientWidth, height: canvas.clientHeight };
  Object.assign(canvas, { width: size.width * devicePixelRatio, height: size.height * devicePixelRatio });
  if (!state.picture || Math.min(size.width, size.height) < 100) return;
  const pen = Object.assign(canvas.getContext("2d"), { font: FONT, textBaseline: "middle" });
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(view(), size).draw(pen, state);
  showLegend(view().legend(state), state.hidden);
  write(byId("readout"), view().readout);
  write(byId("hint"), view().hint);
}

function redraw() {
  if (!isDrawDue && (state.frame || lost)) {
    isDrawDue = true;
    requestAnimationFrame(draw);
  }
}

function setPlaying(isPlaying) {
  playedAt = isPlaying ? performance.now() : null;
  write(byId("play"), isPlaying ? "Pause" : "Play");
}

function playOn([start, end]) {
  const now = performance.now();
  time = Math.min(time + (now - playedAt) / 1000 * byId("speed").value, end);
  slider.value = slider.max * (time - start) / (end - start || 1);
  setPlaying(time < end);
}

async function fetchFrame() {
  if (playedAt !== null) playOn(state.frame.span);
  const query = new URLSearchParams({ picture: lost ? -1 : state.frame?.picture_number ?? -1 });
  if (state.selected !== null) query.set("target", state.selected);
  if (time !== null) query.set("time", time);
  const response = await fetch(`frame?${query}`, { signal: AbortSignal.timeout(PATIENCE_MILLISECONDS) });
  state.frame = await response.json();
  if ("picture" in state.frame) Object.assign(state, { picture: state.frame.picture, models: state.frame.models });
  if (state.frame.picture) markBlanked(state.picture.targets, state.models.coverage?.blanked ?? []);
  state.maps = state.models?.searches ? state.frame.maps ?? state.maps : null;
  byId("player").hidden = !state.frame.span;
}

async function poll() {
  try {
    await fetchFrame();
    lost = null;
  } catch {
    lost = "The scope's server does not answer. Waiting for it.";
  }
  showTitle(state.frame, lost ?? state.frame.trouble);
  redraw();
  setTimeout(poll, document.hidden ? HIDDEN_MILLISECONDS : POLL_MILLISECONDS);
}

function select(target) {
  state.selected = target;
  redraw();
}

/** Typing goes to a target once it is the only match, and Enter goes to the first. */
function find(takesFirst) {
  const rows = matches() ?? [];
  if (rows.length === 1 || (takesFirst && rows.length)) {
    state.selected = rows[0].target;
    view().centreOn(rows[0]);
  }
  redraw();
}

let dragged = null;
canvas.addEventListener("pointerdown", (event) => {
  canvas.setPointerCapture(event.pointerId);
  dragged = 0;
});
canvas.addEventListener("pointermove", (event) => {
  if (dragged !== null && (dragged += Math.hypot(event.movementX, event.movementY)) > DRAG_PIXELS) {
    view().pan(event.movementX, event.movementY);
  }
  plan.pointer = [event.offsetX, event.offsetY];
  redraw();
});
canvas.addEventListener("pointerleave", () => {
  plan.pointer = null;
  redraw();
});
canvas.addEventListener("pointerup", (event) => {
  if (dragged <= DRAG_PIXELS) select(view().pick(event.offsetX, event.offsetY));
  dragged = null;
});
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  view().zoomAt(event.offsetX, event.offsetY, Math.exp(-event.deltaY / 500));
  redraw();
});
canvas.addEventListener("dblclick", () => {
  view().reset();
  redraw();
});
byId("ranking-rows").addEventListener("pointerdown", (event) => select(event.target.closest("tr")?.dataset.target ?? null));
byId("close").addEventListener("click", () => select(null));
byId("find").addEventListener("input", () => find(false));
byId("find").addEventListener("keydown", (event) => event.key === "Enter" && find(true));
byId("legend").addEventListener("click", (event) => {
  const layer = event.target.closest("button")?.dataset.layer;
  if (layer && !state.hidden.delete(layer)) state.hidden.add(layer);
  redraw();
});
byId("actions").addEventListener("click", (event) => {
  if (event.target.dataset.action) act(state.selected, event.target.dataset.action).then(redraw);
});
slider.addEventListener("input", () => {
  const [start, end] = state.frame.span;
  time = start + (end - start) * slider.value / slider.max;
});
byId("play").addEventListener("click", () => {
  const [start, end] = state.frame.span;
  if (time === null || time >= end) time = start;
  setPlaying(playedAt === null);
});
addEventListener("resize", redraw);
poll();
