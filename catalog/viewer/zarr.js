// Reads layers.zarr: Zarr 3, unsharded, with consolidated metadata and gzip chunks.
// Written here so that the page needs no other site, and installing needs no Node.

const CACHED_BYTES = 300e6;
const TYPES = { float32: Float32Array, float64: Float64Array, int32: Int32Array };

/** Its message is for the user as it stands. */
class Explained extends Error {}

/** By default a file is asked for anew each time, since --overwrite puts another atlas under the same names. */
async function fetched(url, decode, options = { cache: "no-cache" }) {
  let response;
  try {
    response = await fetch(url, options);
  } catch {
    throw new Error(`Cannot load ${url}: the server does not answer.`);
  }
  const { ok, status } = response;
  if (!ok) throw Object.assign(new Error(`Cannot load ${url}: the server answers ${status}.`), { status });
  try {
    return await decode(response);
  } catch (error) {
    throw error instanceof Explained ? error : new Error(`Cannot read ${url}: it is damaged or incomplete.`);
  }
}

const fetchJson = (url) => fetched(url, (response) => response.json());

/** vlen-utf8: a count, then each string after its length. */
function decodeStrings(buffer) {
  const view = new DataView(buffer);
  let end = 4;
  return Array.from({ length: view.getUint32(0, true) }, () => {
    const start = end + 4;
    end = start + view.getUint32(end, true);
    return new TextDecoder().decode(buffer.slice(start, end));
  });
}

const strides = (shape) => shape.map((_, axis) => product(shape.slice(axis + 1)));
const chunkShape = (array) => array.chunk_grid.configuration.chunk_shape;

/** The index of every chunk that holds a part of `region`, which is a `start` and a `shape`. */
function chunksOver(region, chunks) {
  let indices = [[]];
  chunks.forEach((size, axis) => {
    const first = Math.floor(region.start[axis] / size);
    const length = Math.ceil((region.start[axis] + region.shape[axis]) / size) - first;
    indices = indices.flatMap((index) => Array.from({ length }, (_, i) => [...index, first + i]));
  });
  return indices;
}

/** Copies what two regions of an array share. Each has a `start`, a `shape`, and its `values` in C order. */
function copyOverlap(source, target) {
  const sourceStrides = strides(source.shape), targetStrides = strides(target.shape);
  const copyAlong = (axis, sourceOffset, targetOffset) => {
    const first = Math.max(source.start[axis], target.start[axis]);
    const stop = Math.min(source.start[axis] + source.shape[axis], target.start[axis] + target.shape[axis]);
    for (let at = first; at < stop; at++) {
      const from = sourceOffset + (at - source.start[axis]) * sourceStrides[axis];
      const to = targetOffset + (at - target.start[axis]) * targetStrides[axis];
      if (axis === target.shape.length - 1) target.values[to] = source.values[from];
      else copyAlong(axis + 1, from, to);
    }
  };
  copyAlong(0, 0, 0);
}

class Store {
  #chunks = new Map(); // in the order of last use
  #bytes = 0;

  constructor(url, root) {
    this.url = url;
    this.attributes = root.attributes;
    this.arrays = root.consolidated_metadata.metadata;
  }

  /** The values in C order. `picks` gives a dimension's position or its { start, length }; others are read whole. */
  async read(name, picks = {}) {
    const array = this.arrays[name], chunks = chunkShape(array);
    const ranges = array.dimension_names.map((dimension, axis) => {
      const pick = picks[dimension] ?? { start: 0, length: array.shape[axis] };
      return typeof pick === "number" ? { start: pick, length: 1 } : pick;
    });
    const start = ranges.map((range) => range.start), shape = ranges.map((range) => range.length);
    const wanted = { start, shape, values: new (TYPES[array.data_type] ?? Array)(product(shape)) };
    await Promise.all(chunksOver(wanted, chunks).map(async (index) => {
      const values = await this.#chunk(name, index);
      copyOverlap({ start: index.map((i, axis) => i * chunks[axis]), shape: chunks, values }, wanted);
    }));
    return wanted.values;
  }

  #chunk(name, index) {
    const key = [name, "c", ...index].join("/");
    let entry = this.#chunks.get(key);
    if (!entry) {
      entry = { values: this.#load(key, this.arrays[name]), bytes: 4 * product(chunkShape(this.arrays[name])) };
      entry.values.catch(() => this.#forget(key));
    }
    this.#forget(key); // so that it comes last again
    this.#chunks.set(key, entry);
    this.#bytes += entry.bytes;
    while (this.#bytes > CACHED_BYTES) this.#forget(this.#chunks.keys().next().value);
    return entry.values;
  }

  #forget(key) {
    this.#bytes -= this.#chunks.get(key)?.bytes ?? 0;
    this.#chunks.delete(key);
  }

  /** A build writes every chunk, so a missing one is an error and never "no data". */
  #load(key, array) {
    return fetched(`${this.url}/${key}`, async (response) => {
      const buffer = await new Response(response.body.pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();
      const values = array.data_type === "string" ? decodeStrings(buffer) : new TYPES[array.data_type](buffer);
      if (values.length !== product(chunkShape(array))) throw new RangeError(key);
      return values;
    });
  }
}
