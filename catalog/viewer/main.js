// Shows what the address says, and lets the page's controls change it.

const map = new MapView(byId("map"));
const COORDINATE_FIELDS = { lat: "latitude", lon: "longitude", lat2: "latitude2", lon2: "longitude2" };
let atlases, atlas, selection, mapped, pointedCell;
let renderCount = 0;

/** The part of the address that says where the map looks. */
function framing() {
  if (!(map.zoom > 1)) return { zoom: null, x: null, y: null };
  return { zoom: map.zoom.toFixed(2), x: map.x.toFixed(2), y: map.y.toFixed(2) };
}

function go(changes) {
  const next = addressWith({ atlas: atlas?.name ?? null, ...framing(), ...changes });
  if (next !== location.hash) history.pushState(null, "", next);
  render();
}

function clear() {
  mapped = null;
  map.show(null);
  for (const id of ["legend", "method", "download", "pointer", "place", "place-status"]) fill(byId(id));
}

async function openAtlas(name, latest) {
  atlas = selection = pointedCell = null;
  clear();
  for (const id of ["summary", "about"]) fill(byId(id));
  fill(byId("title"), "Wind atlas");
  refill(byId("choices"), atlasMenu(atlases, name));
  if (!atlases.some((listed) => listed.name === name)) {
    throw new Error(`No atlas named “${name}” is published here. Choose another.`);
  }
  const opened = await latest(Atlas.open(name));
  map.setGrid(opened.grid, await latest(backdropOf(opened)));
  atlas = opened;
  const { title, summary } = atlas.store.attributes;
  document.title = title;
  fill(byId("title"), title);
  fill(byId("summary"), summary);
  fill(byId("about"), about(atlas));
}

function paint() {
  const { values, land, attributes, title, colours } = mapped;
  const spanned = valuesSpanned(values, atlas.grid, { land, isInView: colours.followsView && map.isInView() });
  const scale = new Scale(spanned, attributes);
  map.show(values, scale, land);
  fill(byId("legend"), scale.legend(title, { ...colours, hasLand: map.backdrop.hasLand }));
}

async function showMap({ layer, picks, colours }, latest) {
  const reading = Promise.all([atlas.store.read(layer, picks), colours.isSeaOnly ? atlas.landCells() : null]);
  const [values, land] = await latest(atlas.checked(reading)).catch((error) => {
    clear();
    throw error;
  });
  mapped = { values, land, colours, attributes: atlas.attributes(layer), title: atlas.title(layer, picks) };
  paint();
  showPointer(pointedCell);
  fill(byId("method"), mapped.attributes.method);
}

function showControls(view) {
  const tool = toolName(view), menus = [layerMenu(selection), dimensionMenus(selection), coloursMenu(selection)];
  refill(byId("choices"), atlases.length > 1 && atlasMenu(atlases, atlas.name), menus);
  byId("side").dataset.tool = tool;
  for (const each of TOOLS.keys()) byId(`tool-${each}`).setAttribute("aria-pressed", each === tool);
  byId("undo").disabled = !view.has("corners");
  for (const [key, id] of Object.entries(COORDINATE_FIELDS)) byId(id).value = view.get(key) ?? "";
}

function showStatus({ problem, note, hint }) {
  const [kind, text] = Object.entries({ problem, note, hint }).find(([, said]) => said) ?? [];
  fill(byId("place-status"), text).className = kind ?? "";
}

/** Each of the two shows even if the other fails. */
async function showPanelAndDownloads({ cell, panel }, latest) {
  const pending = [downloads(selection, cell), panel?.()];
  const [download, figures] = await latest(atlas.checked(Promise.allSettled(pending)));
  refill(byId("download"), download.value);
  refill(byId("place"), figures.value);
  const failed = [download, figures].find(({ status }) => status === "rejected");
  if (failed) throw failed.reason;
}

async function showView(view, latest) {
  atlases ??= await latest(listAtlases());
  const atlasName = view.get("atlas") ?? atlases[0].name;
  if (atlas?.name !== atlasName) await openAtlas(atlasName, latest);
  selection = selectionOf(atlas, view);
  showControls(view);
  const plan = TOOLS.get(toolName(view)).plan(selection);
  map.mark(plan);
  map.look(...["zoom", "x", "y"].map((key) => parseFloat(view.get(key))));
  await showMap(selection, latest);
  showStatus(plan);
  await showPanelAndDownloads(plan, latest);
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
  byId("problem").hidden = byId("file-problem").hidden = true;
  try {
    await showView(address(), latest);
  } catch (error) {
    showProblem(error);
  }
  byId("main").setAttribute("aria-busy", false);
}

function showPointer(cell) {
  pointedCell = cell;
  const value = cell && html("b", {}, quantity(map.valueAt(cell), mapped.attributes));
  fill(byId("pointer"), cell && [value, ` at ${position(atlas.grid.centre(cell))}`]);
}

async function openFile(file) {
  if (!file || !atlas) return;
  byId("main").setAttribute("aria-busy", true);
  let problem;
  try {
    areaTool.file = await readGeoJson(file);
  } catch (error) {
    problem = error.message;
  }
  go(problem ? { tool: "area" } : { tool: "area", corners: null, zoom: null, x: null, y: null });
  fill(byId("file-problem"), problem).hidden = !problem;
}

let settling;
listen(map, {
  pointed: showPointer,
  chosen(where) {
    const changes = TOOLS.get(toolName(selection.view)).clicked(selection, where);
    if (changes) go(changes);
  },
  moved() {
    clearTimeout(settling); // browsers limit how often the address may change
    settling = setTimeout(() => {
      if (mapped?.colours.followsView) paint();
      history.replaceState(null, "", addressWith(framing()));
    }, 150);
  },
});
for (const tool of TOOLS.keys()) byId(`tool-${tool}`).onclick = () => go({ tool: tool === "place" ? null : tool });
byId("find").onsubmit = (event) => {
  event.preventDefault();
  const typed = Object.fromEntries(Object.entries(COORDINATE_FIELDS).map(([key, id]) => [key, byId(id).value || null]));
  const cell = atlas && locate(atlas, typed.lat, typed.lon).cell;
  if (cell) map.reveal(cell);
  go(typed);
};
byId("swap").onclick = () => {
  const view = address();
  go({ lat: view.get("lat2"), lon: view.get("lon2"), lat2: view.get("lat"), lon2: view.get("lon") });
};
byId("undo").onclick = () => go(cornersKey(drawnCorners(address()).slice(0, -1)));
byId("clear").onclick = () => {
  areaTool.file = null;
  go({ corners: null });
};
byId("open").onclick = () => byId("file").click();
byId("file").onchange = ({ target }) => {
  openFile(target.files[0]);
  target.value = ""; // so that the same file can be opened again
};
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  openFile(event.dataTransfer.files[0]);
});
addEventListener("hashchange", render);
render();
