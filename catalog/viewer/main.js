// The address holds the view. Controls change the address, and the page follows it.

const map = new MapView(byId("map"));
let atlases, atlas, mappedAttributes, pointedCell;
let renderCount = 0;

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

/** The part of the address that says where the map looks. */
function framing() {
  if (!(map.zoom > 1)) return { zoom: null, x: null, y: null };
  return { zoom: map.zoom.toFixed(2), x: map.x.toFixed(2), y: map.y.toFixed(2) };
}

function go(changes) {
  history.pushState(null, "", addressWith({ atlas: atlas?.name ?? null, ...framing(), ...changes }));
  render();
}

/** A menu of [value, text] that sets the key `name` of the address. */
function menu(name, options, selected, alsoChanges = {}) {
  const entries = options.map(([value, text]) => html("option", { value }, text));
  const select = html("select", { id: `choose-${name}` }, entries);
  select.value = selected;
  select.onchange = () => go({ [name]: select.value, ...alsoChanges });
  return html("label", {}, capitalised(name), select);
}

/** Without a `layer`, as while an atlas loads, there is only the menu of atlases. */
function showMenus(atlasName, layer, picks) {
  const menus = [];
  if (atlases.length > 1 || !layer) {
    const forgetPlace = { lat: null, lon: null, zoom: null, x: null, y: null };
    menus.push(menu("atlas", atlases.map(({ name, title }) => [name, title]), atlasName, forgetPlace));
  }
  if (layer) {
    menus.push(menu("layer", atlas.maps.map((name) => [name, atlas.attributes(name).long_name]), layer));
    for (const dimension of new Set(["height", ...atlas.dimensions(layer)])) {
      const values = atlas.coordinates[dimension];
      const options = values.map((value, i) => [plain(value), atlas.label(dimension, i)]);
      menus.push(menu(dimension, options, plain(values[picks[dimension]])));
    }
  }
  const focused = document.activeElement?.id;
  fill(byId("choices"), menus);
  if (focused?.startsWith("choose-")) byId(focused)?.focus();
}

function clear() {
  map.show(null);
  for (const id of ["legend", "method", "download", "pointer", "place", "place-status"]) fill(byId(id));
}

/** The cell that the address names, and what there is to say about it. */
function locate(view) {
  const typed = [view.get("lat") ?? "", view.get("lon") ?? ""], { grid, store: { attributes } } = atlas;
  if (!typed.some(Boolean)) return { note: "Click the map, or type coordinates, to see the wind climate of a place." };
  const point = { latitude: typedDegrees(typed[0], "NS"), longitude: typedDegrees(typed[1], "EW") };
  if (!(Math.abs(point.longitude) <= 360) || Number.isNaN(point.latitude)) {
    return { note: "Give both coordinates in decimal degrees, such as 54.5 and -3.2.", isProblem: true };
  }
  const cell = grid.find(point);
  if (cell) {
    const away = kilometres(point, grid.centre(cell));
    if (away <= 0.05) return { cell };
    return { cell, note: `The centre of this cell is ${away.toFixed(1)} km from ${position(point)}.` };
  }
  const corner = (end) =>
    position({ latitude: attributes[`geospatial_lat_${end}`], longitude: attributes[`geospatial_lon_${end}`] });
  let note = `That place is outside the atlas, which lies between ${corner("min")} and ${corner("max")}.`;
  const swapped = { latitude: point.longitude, longitude: point.latitude };
  if (grid.find(swapped)) note += " Latitude and longitude look swapped.";
  return { note, isProblem: true };
}

async function openAtlas(name, latest) {
  atlas = pointedCell = null;
  clear();
  for (const id of ["summary", "about"]) fill(byId(id));
  fill(byId("title"), "Wind atlas");
  showMenus(name);
  if (!atlases.some((listed) => listed.name === name)) {
    throw new Error(`No atlas named “${name}” is published here. Choose another.`);
  }
  atlas = await latest(Atlas.open(name));
  map.setAtlas(atlas);
  const { title, summary } = atlas.store.attributes;
  document.title = title;
  fill(byId("title"), title);
  fill(byId("summary"), summary);
  fill(byId("about"), about(atlas));
}

async function showMap(layer, picks, latest) {
  const values = await latest(atlas.checked(atlas.store.read(layer, picks))).catch((error) => {
    clear();
    throw error;
  });
  mappedAttributes = atlas.attributes(layer);
  const scale = new Scale(values, mappedAttributes);
  map.show(values, scale);
  showPointer(pointedCell);
  fill(byId("legend"), scale.legend(atlas.title(layer, picks)));
  fill(byId("method"), mappedAttributes.method);
}

/** Each of the two shows even if the other fails. */
async function showPlaceAndDownloads(layer, picks, cell, latest) {
  const pending = [downloads(atlas, layer, picks, cell), cell && new Place(atlas, cell, picks).panel(layer)];
  const [download, place] = await latest(atlas.checked(Promise.allSettled(pending)));
  fill(byId("download"), download.value);
  fill(byId("place"), place.value);
  const failed = [download, place].find(({ status }) => status === "rejected");
  if (failed) throw failed.reason;
}

async function showView(view, latest) {
  atlases ??= await latest(listAtlases());
  const atlasName = view.get("atlas") ?? atlases[0].name;
  if (atlas?.name !== atlasName) await openAtlas(atlasName, latest);
  const layer = [view.get("layer"), "mean_wind_speed", ...atlas.maps].find((name) => atlas.maps.includes(name));
  const dimensions = Object.keys(atlas.coordinates);
  const picks = Object.fromEntries(dimensions.map((name) => [name, atlas.pick(name, view.get(name))]));
  showMenus(atlasName, layer, picks);

  const { cell, note, isProblem } = locate(view);
  byId("latitude").value = view.get("lat") ?? "";
  byId("longitude").value = view.get("lon") ?? "";
  map.marked = cell;
  map.look(...["zoom", "x", "y"].map((key) => parseFloat(view.get(key))));
  await showMap(layer, picks, latest);
  fill(byId("place-status"), note).className = isProblem ? "problem" : "";
  await showPlaceAndDownloads(layer, picks, cell, latest);
}

function showProblem(error) {
  const mustReload = error instanceof AtlasChanged;
  if (mustReload) clear();
  byId("problem").hidden = false;
  fill(byId("problem-text"), error.message);
  fill(byId("retry"), mustReload ? "Reload" : "Try again").onclick = mustReload ? () => location.reload() : retry;
}

function retry() {
  atlases = null; // the catalogue may list more by now
  render();
}

/** `latest(promise)` never settles once another view is wanted, so that a slow answer cannot overwrite a newer one. */
async function render() {
  renderCount += 1;
  const turn = renderCount, never = new Promise(() => {});
  const latest = (promise) => promise.finally(() => (turn === renderCount ? null : never));
  byId("main").setAttribute("aria-busy", true);
  byId("problem").hidden = true;
  try {
    await showView(address(), latest);
  } catch (error) {
    showProblem(error);
  }
  byId("main").setAttribute("aria-busy", false);
}

function showPointer(cell) {
  pointedCell = cell;
  const value = cell && html("b", {}, quantity(map.valueAt(cell), mappedAttributes));
  fill(byId("pointer"), cell && [value, ` at ${position(atlas.grid.centre(cell))}`]);
}

let settling;
listen(map, {
  pointed: showPointer,
  chosen(cell) {
    const { latitude, longitude } = atlas.grid.centre(cell);
    go({ lat: Number(latitude.toFixed(5)), lon: Number(wrapped(longitude).toFixed(5)) });
  },
  moved() {
    clearTimeout(settling); // browsers limit how often the address may change
    settling = setTimeout(() => history.replaceState(null, "", addressWith(framing())), 150);
  },
});
byId("find").onsubmit = (event) => {
  event.preventDefault();
  const typed = { lat: byId("latitude").value, lon: byId("longitude").value };
  const cell = atlas && locate(new URLSearchParams(typed)).cell;
  if (cell) map.reveal(cell);
  go(typed);
};
addEventListener("hashchange", render);
render();
