// How ids, numbers and colours are shown.

// Any two of these differ by over 45 in CIELAB.
const MODE_COLOURS = ["#56b4e9", "#4ee06a", "#ff9d1c", "#f050f0", "#f5ece0", "#ff4060"];
export const PLOT = "#a9b8c4", CLUTTER = "#c8643c", UNSEEN = "#6a5acd", COVERED = "#10202b", EDGE = "#4d6b7e", BLANKED = "#96404a";
export const BEAM = "#f0e442", HIT = "#ffffff", MISS = "#ff6a3d", DIM = "#8ba0b0", TEXT = "#dbe6ee";
export const FONT = "12px system-ui, sans-serif";

export const modeColour = (mode) => MODE_COLOURS[mode % MODE_COLOURS.length];
export const likeliest = (belief) => belief.indexOf(Math.max(...belief));

/** Control codes and direction marks are shown, and not obeyed. */
export const plain = (text) => text.replace(/\p{C}/gu, (char) => `\\u{${char.codePointAt(0).toString(16)}}`);
export const brief = (text, most = 14) => (text = plain(text)).length > most ? `${text.slice(0, most - 1)}…` : text;

const formats = new Map();
export function fixed(value, digits = 0) {
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  if (!formats.has(digits)) formats.set(digits, new Intl.NumberFormat("en", options));
  return formats.get(digits).format(value);
}
export const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;
export const figures = (value) => String(Number(value.toPrecision(3)));
export const percent = (share) => `${fixed(100 * share, share >= 0.00005 && share < 0.00995 ? 2 : 0)}%`;
export const metres = (km) => `${fixed(km * 1000)} m`;
export const clock = (seconds) => `${new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " ")} UTC`;
export const timeOfDay = (seconds) => clock(seconds).slice(11, 19);
export const distance = (km) => km < 1 ? metres(km) : `${fixed(km, km < 10 ? 2 : 1)} km`;
/** Clockwise from north. */
export const azimuthOf = (east, north) => (Math.atan2(east, north) * 180 / Math.PI + 360) % 360;
export const bearing = (east, north) => `${fixed(Math.round(10 * azimuthOf(east, north)) % 3600 / 10, 1)}°`;
export const radians = (degrees) => degrees * Math.PI / 180;
export const duration = (seconds) => seconds < 1 ? `${figures(seconds * 1000)} ms` : `${fixed(seconds, 1)} s`;

/** The largest of 1, 2 and 5 times a power of ten that is not above the value. */
export function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [5, 2, 1].find((step) => step * power <= value * 1.000001);
}

/** By the radar's clock. A miss does not make a track look fresh. */
export const secondsSincePlot = (row) => row.last_plot === undefined ? "none" : `${fixed(Math.max(row.time - row.last_plot, 0), row.time - row.last_plot < 100 ? 1 : 0)} s`;
