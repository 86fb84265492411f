// Points on the globe, as { latitude, longitude } in degrees and as vectors.

const RADIANS = Math.PI / 180, EARTH_KM = 6371.0088;

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const minus = (a, b) => a.map((value, i) => value - b[i]);

function unitVector({ latitude, longitude }) {
  const ring = Math.cos(latitude * RADIANS);
  return [ring * Math.cos(longitude * RADIANS), ring * Math.sin(longitude * RADIANS), Math.sin(latitude * RADIANS)];
}

/** Along the great circle. */
function kilometres(a, b) {
  const chord = Math.hypot(...minus(unitVector(a), unitVector(b)));
  return 2 * EARTH_KM * Math.asin(Math.min(chord / 2, 1));
}
