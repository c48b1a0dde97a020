// How ids, numbers and colours are shown.

// Okabe and Ito's colours, which colour-blind readers can tell apart.
const MODE_COLOURS = ["#56b4e9", "#2fc79b", "#e69f00", "#e58fc0", "#b9a3ff", "#c9d17a"];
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
export const figures = (value) => String(Number(value.toPrecision(3)));
export const percent = (share) => `${fixed(100 * share, share >= 0.00005 && share < 0.01 ? 2 : 0)}%`;
export const metres = (km) => `${fixed(km * 1000)} m`;
export const clock = (seconds) => `${new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " ")} UTC`;
export const duration = (seconds) => seconds < 1 ? `${figures(seconds * 1000)} ms` : `${fixed(seconds, 1)} s`;

/** The largest of 1, 2 and 5 times a power of ten that is not above the value. */
export function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [5, 2, 1].find((step) => step * power <= value * 1.000001);
}
