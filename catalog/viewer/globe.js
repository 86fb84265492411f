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

/** The km² of the WGS 84 ellipsoid for each unit of area on the unit sphere: the product of its radii of curvature. */
function areaScale(latitude) {
  const { radiusKm, squaredEccentricity: e2 } = WGS84;
  return (radiusKm ** 2 * (1 - e2)) / (1 - e2 * Math.sin(latitude * RADIANS) ** 2) ** 2;
}

/** Lambert's cylindrical equal-area projection of that ellipsoid, in km. */
function equalArea([longitude, latitude]) {
  const { radiusKm, squaredEccentricity: e2 } = WGS84, e = Math.sqrt(e2), sine = Math.sin(latitude * RADIANS);
  const northward = ((1 - e2) / 2) * (sine / (1 - e2 * sine ** 2) + Math.atanh(e * sine) / e);
  return [radiusKm * longitude * RADIANS, radiusKm * northward];
}
