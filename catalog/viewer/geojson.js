// Reads the polygons of a user's GeoJSON file, which stays in the browser.

const MOST_FILE_BYTES = 50e6, MOST_AREAS = 2000, MOST_CORNERS = 200_000;
const USE_THE_COMMAND = "The command `windatlas area` reads it.";
const OTHER_FORMATS = /\.(kml|kmz|gpkg|shp|shx|dbf|prj|zip|csv)$/i;
const NAME_PATTERNS = NAME_KEYS.map((pattern) => new RegExp(`^(?:${pattern})$`)); // the likeliest first

function featureName({ properties }) {
  const usable = Object.entries(properties ?? {})
    .filter(([, value]) => ["string", "number"].includes(typeof value) && String(value).trim());
  const letters = (key) => key.toLowerCase().replace(/[^a-z]/g, "");
  const matching = NAME_PATTERNS.flatMap((pattern) => usable.filter(([key]) => pattern.test(letters(key))));
  return matching.length ? String(matching[0][1]).trim() : null;
}

function polygonsIn(geometry) {
  if (geometry?.type === "GeometryCollection") return geometry.geometries.flatMap(polygonsIn);
  const polygons = { Polygon: [geometry?.coordinates], MultiPolygon: geometry?.coordinates }[geometry?.type] ?? [];
  return mapRings(polygons.filter((rings) => rings.length > 0), (ring) => {
    const isSound = ring.length >= 3 && ring.every(([x, y]) => Number.isFinite(x) && Number.isFinite(y));
    if (!isSound) throw new TypeError("no ring");
    return ring.map(([x, y]) => [x, y]);
  });
}

/** Windows programs also save UTF-16, and their own code page. */
function decodedText(buffer) {
  const firstBytes = new Uint8Array(buffer.slice(0, 2)).join();
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[firstBytes] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(buffer);
  } catch {
    return new TextDecoder("windows-1252").decode(buffer);
  }
}

/** The name of the CRS, if it states one, and { name, shape } of every feature. */
function parseGeoJson(text, fileName) {
  try {
    const content = JSON.parse(text), { type, crs } = content, stem = fileName.replace(/\.[^.]*$/, "");
    if (typeof type !== "string" || type === "Topology") throw new TypeError("no GeoJSON");
    const features = { FeatureCollection: content.features, Feature: [content] }[type] ?? [{ geometry: content }];
    const unnamed = (i) => (features.length > 1 ? `${stem} ${i + 1}` : stem);
    const named = (feature, i) => ({ name: featureName(feature) ?? unnamed(i), shape: polygonsIn(feature.geometry) });
    return { crsName: crs?.properties?.name, features: features.map(named) };
  } catch {
    throw new Error(`${fileName} is not GeoJSON, or is damaged. Export it again from a GIS, as GeoJSON in EPSG:4326.`);
  }
}

/** The `features` that have polygons, and how many `others` there are. */
async function readGeoJson(file) {
  const { name } = file, inDegrees = "Save it from a GIS as GeoJSON in EPSG:4326, or give it to `windatlas area`.";
  if (OTHER_FORMATS.test(name)) throw new Error(`The viewer reads GeoJSON only, which ${name} is not. ${inDegrees}`);
  if (file.size > MOST_FILE_BYTES) throw new Error(`${name} is over ${MOST_FILE_BYTES / 1e6} MB. ${USE_THE_COMMAND}`);
  const { crsName, features: all } = parseGeoJson(decodedText(await file.arrayBuffer()), name);
  const features = all.filter(({ shape }) => shape.length > 0);
  const corners = features.flatMap(({ shape }) => shape.flat(2));
  if (!features.length) throw new Error(`${name} holds no polygon. For points, use \`windatlas area\`.`);
  // ETRS89 and NAD83 are within two metres of WGS 84.
  const isOtherCrs = crsName && !/(CRS:?8[34]h?|\D(4326|4258|4269|4979))$/i.test(crsName);
  if (isOtherCrs || corners.some(([x, y]) => Math.abs(x) > 360 || Math.abs(y) > 90)) {
    throw new Error(`${name} is not in longitude and latitude on WGS 84. ${inDegrees}`);
  }
  if (features.length > MOST_AREAS || corners.length > MOST_CORNERS) {
    const most = `${number(MOST_AREAS)} polygons or ${number(MOST_CORNERS)} corners`;
    throw new Error(`${name} has more than ${most}. ${USE_THE_COMMAND}`);
  }
  return { name, features, others: all.length - features.length };
}
