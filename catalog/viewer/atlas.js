// One published atlas, known by its metadata alone.
// Here and elsewhere, `picks` maps the name of a dimension to a position along it.

const USUAL = { height: USUAL_HEIGHT, return_period: DESIGN_YEARS, percentile: 50 };

/** The atlases beside this page. Other links in the catalogue, which may lead anywhere, are not followed. */
async function listAtlases() {
  if (location.protocol === "file:") {
    throw new Error("A browser cannot read an atlas from disk. " +
      "Run `windatlas serve` on this folder, and open the address that it prints.");
  }
  const atlases = (await fetchJson("catalog.json")).links.flatMap((link) => {
    const { rel, href, title } = link ?? {};
    const name = /^(?:\.\/)?(\w[\w.-]*)\/collection\.json$/.exec(href)?.[1];
    return rel === "child" && name ? [{ name, title: title ?? name }] : [];
  });
  if (!atlases.length) throw new Error("No atlas is published here yet. Let `windatlas build` finish.");
  return atlases;
}

/** The atlas is not, or no longer, the one that the page knows. Only reloading helps. */
class AtlasChanged extends Error {}

/** An overwrite deletes this file before it changes any other, and writes it last. */
async function readCollection(name) {
  try {
    // A stored copy is renewed by its date, which does not tell two files of the same second apart.
    return await fetched(`${name}/collection.json`, (response) => response.text(), { cache: "no-store" });
  } catch (error) {
    if (![403, 404].includes(error.status)) throw error; // a bucket answers 403 for an absent file
    throw new AtlasChanged(`The atlas “${name}” is being replaced, or was withdrawn. Reload in a moment.`);
  }
}

/** Settles as `reading` does, if the atlas still has that Collection afterwards. */
const whileUnchanged = (name, collection, reading) => reading.finally(async () => {
  if ((await readCollection(name)) !== collection) {
    throw new AtlasChanged(`The atlas “${name}” was replaced after this page opened it. Reload to see the new one.`);
  }
});

class Atlas {
  #items = new Map();
  #series;

  static async open(name) {
    const collection = await readCollection(name);
    const atlas = await whileUnchanged(name, collection, Atlas.#load(name));
    return Object.assign(atlas, { collection, hasSeries: "series" in JSON.parse(collection).assets });
  }

  static async #load(name) {
    const root = await fetchJson(`${name}/layers.zarr/zarr.json`);
    if (root.attributes.atlas_format > FORMAT) {
      throw new Error(`${name} is in a newer format than this page. Build it again with the newer windatlas.`);
    }
    const atlas = new Atlas(name, new Store(`${name}/layers.zarr`, root)), { store } = atlas;
    const dimensions = new Set(atlas.layers.flatMap((layer) => atlas.dimensions(layer)));
    const readCoordinate = async (dimension) => [dimension, [...(await store.read(dimension))]];
    const noCoast = (error) => ({ lines: [], problem: `The map has no coastline. ${error.message}` });
    const [grid, coast, ...coordinates] = await Promise.all([
      Grid.open(store, store.arrays[atlas.layers[0]].dimension_names.slice(-2)),
      fetchJson(`${name}/coastline.json`).catch(noCoast),
      ...[...dimensions].map(readCoordinate),
    ]);
    return Object.assign(atlas, { grid, coast, coordinates: Object.fromEntries(coordinates) });
  }

  constructor(name, store) {
    Object.assign(this, { name, store });
    this.layers = Object.keys(store.arrays).filter((layer) => "grid_mapping" in this.attributes(layer));
    this.maps = this.layers.filter((layer) => this.attributes(layer).cog);
  }

  /** Whatever is read for the page goes through this before it is shown. */
  checked(reading) { return whileUnchanged(this.name, this.collection, reading); }

  has(layer) { return this.layers.includes(layer); }
  attributes(layer) { return this.store.arrays[layer].attributes; }
  dimensions(layer) { return this.store.arrays[layer].dimension_names.slice(0, -2); }

  async series() { return (this.#series ??= await SeriesStore.open(`${this.name}/series.zarr`)); }

  /** 1 for each cell whose centre is on land; null without that layer. */
  async landCells() { return this.has("land") ? this.store.read("land") : null; }

  /** West, south, east and north, in degrees; east may run on past 180. */
  get extent() {
    return ["lon_min", "lat_min", "lon_max", "lat_max"].map((edge) => this.store.attributes[`geospatial_${edge}`]);
  }

  get whereItLies() {
    const [west, south, east, north] = this.extent, corner = (latitude, longitude) => position({ latitude, longitude });
    return `lies between ${corner(south, west)} and ${corner(north, east)}`;
  }

  /** The position of `text` along a dimension, or that of the usual choice. */
  pick(dimension, text) {
    const values = this.coordinates[dimension], found = values.map(plain).indexOf(text);
    if (found >= 0) return found;
    if (!(dimension in USUAL)) return 0;
    const distances = values.map((value) => Math.abs(value - USUAL[dimension]));
    return distances.indexOf(Math.min(...distances));
  }

  /** The value at a position along a dimension, in words. */
  label(dimension, position) {
    const value = this.coordinates[dimension][position];
    const extrapolated = [this.store.attributes.extrapolated_heights ?? []].flat().map(plain);
    const isExtrapolated = dimension === "height" && extrapolated.includes(plain(value));
    return label(dimension, value) + (isExtrapolated ? " (extrapolated)" : "");
  }

  /** [dimension, value] of one map. */
  chosen(layer, picks) {
    return this.dimensions(layer).map((dimension) => [dimension, this.coordinates[dimension][picks[dimension]]]);
  }

  title(layer, picks) {
    const isTelling = (name) =>
      name === "height" || FILE_DIMENSIONS.includes(name) || this.coordinates[name].length > 1;
    const details = this.dimensions(layer).filter(isTelling).map((name) => this.label(name, picks[name]));
    return [this.attributes(layer).long_name, ...details].join(", ");
  }

  /** The values in one cell, along the dimensions that `picks` leaves free; null without that layer. */
  async at(layer, cell, picks) {
    return this.has(layer) ? [...(await this.store.read(layer, { ...picks, ...this.grid.picks(cell) }))] : null;
  }

  /** The number of a map's band in its COG, from 1. */
  band(layer, picks) {
    const banded = this.dimensions(layer).filter((name) => name !== "height" && !FILE_DIMENSIONS.includes(name));
    return 1 + banded.reduce((index, name) => index * this.coordinates[name].length + picks[name], 0);
  }

  /** The STAC asset of a map's COG, with its address. The names are those of catalog/names.py. */
  async cog(layer, picks) {
    const chosen = Object.fromEntries(this.chosen(layer, picks));
    const level = "height" in chosen ? `${plain(chosen.height)}m` : "surface";
    const url = `${this.name}/items/${this.name}-${level}.json`;
    if (!this.#items.has(url)) this.#items.set(url, await fetchJson(url));
    const slug = (value) => plain(value).toLowerCase().replace(/[^a-z0-9._]+/g, "-").replace(/^-+|-+$/g, "");
    const values = FILE_DIMENSIONS.filter((name) => name in chosen).map((name) => chosen[name]);
    const key = [layer, ...values.map(slug)].join("_");
    const asset = this.#items.get(url).assets[key];
    if (!asset) throw new Error(`${url} lists no COG ${key}.`);
    return { ...asset, url: new URL(asset.href, new URL(url, location.href)).href };
  }
}
