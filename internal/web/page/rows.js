// Tables in the gateway's JSON format.

/** @typedef {{name: string, datatype: string, arraysize: string | null, unit: string | null, ucd: string | null, description: string | null}} Column */
/** @typedef {null | boolean | number | bigint | string | unknown[]} Cell */
/** @typedef {{metadata: Column[], data: Cell[][], overflow: boolean, info: {name: string, value: string}[]}} Rows */

/** A JSON string, to be passed over, or an integer that a double might round. Floats always have a point or exponent. */
const STRING_OR_LONG = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<=[[,])-?\d{16,}(?=[\],])/g;

/** @type {(column: Column) => boolean} */
export const isNumeric = ({ datatype, arraysize }) =>
  !arraysize && /^(unsignedByte|short|int|long|unsignedLong|float|double)$/.test(datatype);

/**
 * Integers beyond the precision of a double become BigInts, or in an array their digits.
 * @type {(response: Response) => Promise<Rows>}
 */
export async function readRows(response) {
  const text = await response.text();
  /** @type {Rows} */
  const rows = JSON.parse(text.replace(STRING_OR_LONG, (token) => (token[0] === '"' ? token : `"${token}"`)));
  rows.metadata.forEach((column, i) => {
    if (!isNumeric(column)) return;
    for (const row of rows.data) {
      const cell = row[i];
      if (typeof cell === "string") row[i] = cell.endsWith("Infinity") ? Number(cell) : BigInt(cell);
    }
  });
  return rows;
}

/**
 * Returns the numbers of the rows in the order of a column, with nulls last either way. Text that is all integers, as
 * an unsigned 64-bit id is in a VOTable, sorts by value.
 * @type {(rows: Rows, column: number, isDescending: boolean) => number[]}
 */
export function sortedOrder({ data }, column, isDescending) {
  const cells = data.map((row) => row[column]);
  const isDigits = cells.every((cell) => cell === null || (typeof cell === "string" && /^-?\d+$/.test(cell)));
  const keys = cells.map((cell) => (isDigits && typeof cell === "string" ? BigInt(cell) : cell));
  const sign = isDescending ? -1 : 1;
  return [...keys.keys()].sort((i, j) => {
    const a = keys[i];
    const b = keys[j];
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    return sign * (Number(a > b) - Number(a < b));
  });
}

/** @type {(cell: Cell) => string} */
export const exactText = (cell) => (Array.isArray(cell) ? cell.flat(8).join(" ") : String(cell ?? ""));

/**
 * Returns the way to show a column's cells. Floats get the same decimals, so that their points align: as many as the
 * first rows need, up to 10 digits in all, or 5 for a separation.
 * @type {(rows: Rows, column: number) => (cell: Cell) => string}
 */
export function cellWriter({ metadata, data }, column) {
  const { datatype, ucd } = metadata[column];
  if (!["float", "double"].includes(datatype)) return exactText;
  const [fewestDigits, mostDigits] = ucd === "pos.angDistance" ? [2, 5] : [4, 10];
  const sample = data.slice(0, 1000).map((row) => row[column]);
  const values = sample.filter((cell) => typeof cell === "number").filter(Number.isFinite);
  const most = mostDigits - Math.max(1, Math.ceil(Math.log10(Math.max(1, ...values.map(Math.abs)))));
  let decimals = 0;
  while (decimals < most && values.some((value) => Number(value.toFixed(decimals)) !== value)) decimals++;
  return (cell) => {
    if (typeof cell !== "number") return exactText(cell);
    const fixed = cell.toFixed(decimals);
    if (Number(fixed) === cell) return datatype === "float" ? withoutFalseZeros(fixed) : fixed;
    // Rounding must not pass a small value off as 0, nor a later row as one of few digits.
    if (decimals < most) return String(cell);
    const isSmall = Math.abs(cell) < 10 ** (fewestDigits - 1 - decimals);
    return isSmall ? String(Number(cell.toPrecision(fewestDigits + 1))) : fixed;
  };
}

/**
 * Blanks the zeros that would claim more than the 7 digits of a float32, and keeps their width.
 * @type {(fixed: string) => string}
 */
function withoutFalseZeros(fixed) {
  const surplus = fixed.replace(/^[-0.]+|\./g, "").length - 7;
  if (surplus <= 0) return fixed;
  if (!fixed.includes(".")) return Number(fixed).toExponential();
  return fixed.replace(new RegExp(`(?<=\\.\\d+)0{1,${surplus}}$`), (zeros) => "\u2007".repeat(zeros.length));
}
