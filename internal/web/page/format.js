/** @type {(value: number) => string} */
export const formatCount = (value) => value.toLocaleString("en-US");

/** @type {(value: number, noun: string) => string} */
export const counted = (value, noun) => `${formatCount(value)} ${noun}${value === 1 ? "" : "s"}`;

/** @type {(value: number, digits?: number) => string} */
export const formatRough = (value, digits = 3) => value.toLocaleString("en-US", { maximumSignificantDigits: digits });

/** @type {(seconds: number) => string} */
export function formatDuration(seconds) {
  if (seconds < 1) return `${Math.max(1, Math.round(seconds * 1000))} ms`;
  if (seconds < 120) return `${formatRough(seconds, 2)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${formatRough(seconds / 3600, 2)} h`;
}

/** @type {(bytes: number) => string} */
export const formatSize = (bytes) => (bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${formatRough(bytes / 1e6)} MB`);

/** @type {(squareDegrees: number) => string} */
export function formatArea(squareDegrees) {
  return squareDegrees < 0.1 ? `${formatRough(squareDegrees * 3600)} arcmin²` : `${formatRough(squareDegrees, 4)} deg²`;
}

/** @type {(raDeg: number, decDeg: number) => string} */
export function formatPosition(raDeg, decDeg) {
  const sign = decDeg < 0 ? "−" : "+";
  const decimal = `${(Number(raDeg.toFixed(5)) % 360).toFixed(5)} ${sign}${Math.abs(decDeg).toFixed(5)}`;
  return `${decimal} · ${sexagesimal(raDeg / 15, 2, 24)} ${sign}${sexagesimal(Math.abs(decDeg), 1, 360)}`;
}

/**
 * It rounds before it divides, so that no field reads 60.
 * @type {(value: number, decimals: number, turn: number) => string}
 */
function sexagesimal(value, decimals, turn) {
  const seconds = Number((value * 3600).toFixed(decimals)) % (turn * 3600);
  const whole = [seconds / 3600, (seconds / 60) % 60].map((part) => String(Math.floor(part)).padStart(2, "0"));
  return [...whole, (seconds % 60).toFixed(decimals).padStart(decimals + 3, "0")].join(":");
}
