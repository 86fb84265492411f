// Small helpers for lists of numbers.

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const product = (values) => values.reduce((total, value) => total * value, 1);
const hasValue = (values) => values?.some(Number.isFinite);
const leastBy = (items, measure) => items.reduce((least, item) => (measure(item) < measure(least) ? item : least));

/** The least and the greatest finite value; [Infinity, -Infinity] without any. */
function finiteRange(values) {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return [low, high];
}
