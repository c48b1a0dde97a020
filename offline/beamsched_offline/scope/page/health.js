// Whether all is well: the header, the tab's title, the faults and their history.

import { byId, children, fill, write } from "./elements.js";
import { clock, duration, fixed, plain, timeOfDay } from "./words.js";

const TITLE = "beamsched scope";

/** It shows even while the tab is hidden. */
export function showTitle(frame, trouble) {
  const count = frame?.status?.faults.length ?? 0;
  document.title = trouble ? `⚠ no data · ${TITLE}` : count ? `⚠ ${count} ${count > 1 ? "faults" : "fault"} · ${TITLE}` : TITLE;
}

function showHistory(history) {
  const ended = history.filter((one) => one.ended !== null);
  byId("past").hidden = !ended.length;
  fill("history", ended.map((one) => [timeOfDay(one.began), duration(one.ended - one.began), plain(one.fault)]))
    .forEach((line, at) => line.title = clock(ended[at].began));
}

function counted(picture) {
  const tentative = picture.targets.filter((row) => row.tentative).length;
  return `${fixed(picture.count - tentative)} targets${tentative ? ` and ${fixed(tentative)} tentative` : ""}${
    picture.count > picture.targets.length ? `, the best ${fixed(picture.targets.length)} shown` : ""}`;
}

export function showHealth({ frame, picture }, trouble) {
  const { status, history = [] } = frame, faults = trouble ? [] : status?.faults ?? [];
  write(byId("health"), trouble ? "no data" : frame.span ? "journal" : faults.length ? "DEGRADED" : "healthy");
  byId("health").className = trouble || faults.length ? "bad" : frame.span ? "" : "good";
  children(byId("faults"), faults.length, "li").forEach((item, at) => {
    const began = history.find((one) => one.ended === null && one.fault === faults[at])?.began;
    write(item, `${began ? `Since ${timeOfDay(began)}: ` : ""}${plain(faults[at])}`);
  });
  showHistory(history);
  const parts = [
    picture && counted(picture),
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
    ["longest recent pause", duration(status.pause_seconds.last_minute)],
  ]);
}
