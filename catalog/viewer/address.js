// The address holds the view. Controls change the address, and the page follows it.

const address = () => new URLSearchParams(location.hash.slice(1));

/** The address with `changes`; null removes a key. */
function addressWith(changes) {
  const view = address();
  for (const [key, value] of Object.entries(changes)) {
    if (value === null) view.delete(key);
    else view.set(key, value);
  }
  return `#${view}`;
}

/** To about a metre. */
const inAddress = ({ latitude, longitude }) => [latitude, wrapped(longitude)].map((value) => Number(value.toFixed(5)));

/** What the address chooses of an atlas. A layer or value that the atlas lacks falls back on the default. */
function selectionOf(atlas, view) {
  const dimensions = Object.keys(atlas.coordinates);
  const isOwnTurbine = atlas.coordinates.turbine?.includes(view.get("reference"));
  const isPossible = ([key, { isSeaOnly }]) => key === view.get("colours") && (!isSeaOnly || atlas.has("land"));
  const [key, colours] = Object.entries(COLOUR_SPANS).find(isPossible) ?? ["atlas", COLOUR_SPANS.atlas];
  return {
    atlas,
    view,
    layer: [view.get("layer"), "mean_wind_speed", ...atlas.maps].find((name) => atlas.maps.includes(name)),
    picks: Object.fromEntries(dimensions.map((name) => [name, atlas.pick(name, view.get(name))])),
    colours: { key, ...colours },
    reference: isOwnTurbine ? undefined : referenceTurbine(view.get("reference")),
  };
}

/** The cell at typed coordinates, and a `note` on it; or a `problem`. Neither if nothing is typed. */
function locate(atlas, latitude, longitude) {
  if (!latitude && !longitude) return {};
  const point = { latitude: typedDegrees(latitude ?? "", "NS"), longitude: typedDegrees(longitude ?? "", "EW") };
  if (!(Math.abs(point.longitude) <= 360) || Number.isNaN(point.latitude)) {
    return { problem: "Give both coordinates in decimal degrees, such as 54.5 and -3.2." };
  }
  const { grid } = atlas, cell = grid.find(point);
  if (!cell) {
    const looksSwapped = grid.find({ latitude: point.longitude, longitude: point.latitude });
    const outside = `That place is outside the atlas, which ${atlas.whereItLies}.`;
    return { problem: sentences(outside, looksSwapped && "Latitude and longitude look swapped.") };
  }
  const away = kilometres(point, grid.centre(cell));
  return {
    cell,
    note: sentences(
      away > 0.05 && `The centre of this cell is ${away.toFixed(1)} km from ${position(point)}.`,
      grid.isOnProjectedEdge(point) && "That is on its edge, where a GIS or `windatlas site` may take the next cell."),
  };
}
