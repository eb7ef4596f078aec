// Numbers as text, and arithmetic on lists that have gaps.

export const indices = (count) => Array.from({ length: count }, (_, index) => index);

/** Every digit: the shortest text that reads back as the same number. */
export function exact(value) {
  if (Number.isNaN(value)) return "";
  return value !== 0 && Math.abs(value) < 0.0001 ? value.toExponential() : String(value);
}

/** For reading. In a table, digits before the decimal point are never rounded away. */
export function rounded(value, digits = 6) {
  if (!Number.isFinite(value)) return exact(value).replace("Infinity", "∞");
  const size = Math.abs(value);
  const brief = Number(value.toPrecision(digits));
  if (size >= 1e9 && (brief === value || digits < 6 || size > Number.MAX_SAFE_INTEGER)) return brief.toExponential();
  if (size >= 10 ** digits) return String(Math.round(value));
  return size > 0 && size < 0.001 ? brief.toExponential() : String(brief);
}

/** The least and the greatest finite value. Math.min cannot take very long lists. */
export function extent(values) {
  let low = Infinity;
  let high = -Infinity;
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return [low, high];
}
