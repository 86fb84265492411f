// Numbers, units and coordinates as people read them.

const LABELS = {
  height: (value) => `${value} m`,
  month: (value) => MONTHS[value - 1],
  hour: (value) => `${String(value).padStart(2, "0")}:00 UTC`,
  return_period: (value) => `${value} years`,
  percentile: (value) => `${value} %`,
  sector: (value) => `${value}°`,
  calibration_sector: (value) => `${value}°`,
  component: (value) => capitalised(value),
};

/** As `label` in catalog/names.py: 0.30000000000000004 is "0.3". */
const plain = (value) => (typeof value === "string" ? value : String(Number(value.toPrecision(10))));
const capitalised = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
const spaced = (name) => String(name).replaceAll("_", " ");
const label = (dimension, value) => (LABELS[dimension] ?? spaced)(plain(value));
const unitText = (units = "1") => UNITS[units] ?? units.replace("percent", "%").replace(/ (\w+)-1/g, "/$1");
const withUnit = (title, units) => (unitText(units) ? `${title} (${unitText(units)})` : title);

const sentences = (...parts) => parts.filter(Boolean).join(" ");

function number(value) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  if (size >= 100 || size === 0) return Math.round(value).toLocaleString("en");
  if (size >= 1) return value.toFixed(2);
  return size >= 0.001 ? value.toPrecision(3) : value.toExponential(1);
}

/** [value, meaning] of a layer of classes; empty for any other. */
function classesOf({ flag_values: values = [], flag_meanings: meanings = "" }) {
  return [values].flat().map((value, i) => [value, capitalised(meanings.split(" ")[i] || String(value))]);
}

/** The mean of 359° and 1°, or of two classes, means nothing. */
const canBeAveraged = (attributes) => attributes.units !== "degree" && !attributes.flag_values;

function quantity(value, attributes) {
  if (!Number.isFinite(value)) return "no data";
  const named = classesOf(attributes).find(([code]) => code === value);
  if (named) return named[1];
  const unit = unitText(attributes.units);
  return unit === "°" ? `${value.toFixed(0)}°` : `${number(value)} ${unit}`.trim();
}

const percentage = (share) => quantity(100 * share, { units: "percent" });

const wrapped = (longitude) => longitude - 360 * Math.round(longitude / 360);
const northing = (latitude, show = plain) => `${show(Math.abs(latitude))}°${latitude < 0 ? "S" : "N"}`;
const easting = (longitude, show = plain) =>
  `${show(Math.abs(wrapped(longitude)))}°${wrapped(longitude) < 0 ? "W" : "E"}`;

function position({ latitude, longitude }) {
  const show = (degrees) => degrees.toFixed(3);
  return `${northing(latitude, show)}, ${easting(longitude, show)}`;
}

/** Degrees from "54.5", "54,5" or "3.2°W"; `letters` are the positive and the negative one. NaN for anything else. */
function typedDegrees(text, letters) {
  const [, negative] = letters;
  const tidy = text.trim().toUpperCase().replace(",", ".").replace("−", "-");
  const found = /^([+-]?(?:\d+\.?\d*|\.\d+))\s*°?\s*([A-Z]?)$/.exec(tidy);
  if (!found) return NaN;
  const degrees = Number(found[1]), letter = found[2];
  if (letter && (!letters.includes(letter) || degrees < 0)) return NaN;
  return letter === negative ? -degrees : degrees;
}

/** The smallest of 1, 2 and 5 times a power of ten that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999999);
}

/** Round values from `low` to `high`, at most about `most` of them. */
function ticks(low, high, most, step = roundStep((high - low) / most)) {
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, i) => Number(plain((first + i) * step)));
}
