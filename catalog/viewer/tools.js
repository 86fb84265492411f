// The three things to do with the map. Each tool turns the address into what to show, and a click into an address.
//
// `plan(selection)` gives the `marks` and `outlines` to draw, a `hint`, `note` or `problem`, and `panel()`.
// `clicked(selection, { cell, at })` gives the changes to the address; `at` is [x, y], and `cell` is null off the grid.

const placeKeys = (grid, cell, suffix = "") => {
  const [latitude, longitude] = inAddress(grid.centre(cell));
  return { [`lat${suffix}`]: latitude, [`lon${suffix}`]: longitude };
};
const typedPlace = ({ atlas, view }, suffix = "") => locate(atlas, view.get(`lat${suffix}`), view.get(`lon${suffix}`));

const placeTool = {
  plan(selection) {
    const { cell, note, problem } = typedPlace(selection);
    if (!cell) return { problem, hint: "Click the map, or type coordinates, to see the wind climate of a place." };
    const marks = [{ at: middleOf(cell), colour: ORANGE }];
    return { cell, note, marks, panel: () => placePanel(new Place(selection, cell)) };
  },
  clicked: ({ atlas }, { cell }) => cell && placeKeys(atlas.grid, cell),
};

const compareTool = {
  plan(selection) {
    const found = [typedPlace(selection), typedPlace(selection, "2")], cells = found.map(({ cell }) => cell);
    const mark = (cell, i) => cell && { at: middleOf(cell), colour: PLACE_COLOURS[i], letter: LETTERS[i] };
    const marks = cells.map(mark).filter(Boolean);
    const problem = sentences(...found.map((each, i) => each.problem && `${LETTERS[i]}: ${each.problem}`));
    const hint = `Click the map, or type coordinates, to choose place ${cells[0] ? "B" : "A"}.`;
    if (marks.length < 2) return { marks, problem, hint };
    const note = "A click on the map moves B. To move A, swap the two first.";
    return { marks, note, panel: () => comparePanel(cells.map((cell) => new Place(selection, cell))) };
  },
  clicked(selection, { cell }) {
    return cell && placeKeys(selection.atlas.grid, cell, typedPlace(selection).cell ? "2" : "");
  },
};

/** The address has a drawn area's corners as latitude_longitude_latitude_longitude and so on. */
function drawnCorners(view) {
  const degrees = view.get("corners")?.split("_").map(Number) ?? [];
  const corner = (_, i) => ({ latitude: degrees[2 * i], longitude: degrees[2 * i + 1] });
  const corners = Array.from({ length: degrees.length / 2 }, corner);
  return corners.filter(({ latitude, longitude }) => Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180);
}

const cornersKey = (corners) => ({ corners: corners.flatMap(inAddress).join("_") || null });

const areaTool = {
  file: null, // from `readGeoJson`, with its `areas` on the atlas that was last shown and the one `chosen`

  plan(selection) {
    if (!selection.atlas.grid.canPlaceShapes) {
      return { problem: "The viewer cannot lay an area on one projected row or column. Use `windatlas area`." };
    }
    const corners = drawnCorners(selection.view);
    return this.file && !corners.length ? this.planFile(selection) : this.planDrawing(selection, corners);
  },

  planDrawing(selection, corners) {
    const { atlas } = selection, ring = corners.map(({ latitude, longitude }) => [longitude, latitude]);
    const marks = corners.map((corner) => ({ at: atlas.grid.toCell(corner), colour: ORANGE, isCorner: true }));
    if (corners.length < 3) {
      const hint = "Click three or more corners of an area on the map, or drop a GeoJSON file here. " +
        "The file stays on your computer.";
      return { marks, hint, outlines: [{ rings: [marks.map(({ at }) => at)], isChosen: true }] };
    }
    const area = new Area(atlas, "Your area", [[ring]]);
    const outlines = [{ rings: area.outline.flat(), isChosen: true }];
    return { marks, outlines, note: "Each click on the map adds a corner.", panel: () => areaCard(area, selection) };
  },

  planFile(selection) {
    const { file } = this, { atlas } = selection;
    if (file.areas?.[0].atlas !== atlas) {
      file.areas = file.features.map(({ name, shape }) => new Area(atlas, name, shape));
    }
    const { areas, others } = file, shown = areas[file.chosen ?? 0];
    const choose = (i) => {
      file.chosen = i;
      go({});
    };
    return {
      outlines: areas.map((area) => ({ rings: area.outline.flat(), isChosen: area === shown })),
      note: sentences(`From ${file.name}.`, others > 0 && `Left out for having no polygon: ${others} of its features.`),
      panel: () =>
        Promise.all([areas.length > 1 && rankingCard(areas, shown, selection, choose), areaCard(shown, selection)]),
    };
  },

  /** With a file open, a click chooses among its areas. */
  clicked({ atlas, view }, { at }) {
    const corners = drawnCorners(view);
    if (!atlas.grid.canPlaceShapes) return null;
    if (!this.file || corners.length) return cornersKey([...corners, atlas.grid.toPoint(at)]);
    const hit = this.file.areas.findIndex(({ outline }) => outline.some((polygon) => polygonHolds(polygon, at)));
    if (hit < 0) return null;
    this.file.chosen = hit;
    return {};
  },
};

const TOOLS = new Map([["place", placeTool], ["compare", compareTool], ["area", areaTool]]);
const toolName = (view) => (TOOLS.has(view.get("tool")) ? view.get("tool") : "place");
