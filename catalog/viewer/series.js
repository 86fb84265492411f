// Reads one cell from series.zarr, whose shards are far too large to load whole, by Range requests.

const ABSENT_CHUNK = 2n ** 64n - 1n, INDEX_ENTRY_BYTES = 16, CHECKSUM_BYTES = 4;
const LARGEST_WHOLE_SHARD = 20e6; // in bytes, from a server that knows no ranges
const REMEMBERED_SERIES = 4;

/** `length` bytes of a file, from `start`, or else its last ones; `decode` is given them. */
function fetchedPart(url, { start, length }, decode) {
  const range = start === undefined ? `-${length}` : `${start}-${start + length - 1}`;
  return fetched(url, async (response) => {
    const isWhole = response.status !== 206;
    if (isWhole && !(Number(response.headers.get("Content-Length") ?? NaN) <= LARGEST_WHOLE_SHARD)) {
      response.body.cancel();
      throw new Explained("The series needs a web server that answers Range requests, such as `windatlas serve`.");
    }
    const bytes = new Uint8Array(await response.arrayBuffer());
    return decode(isWhole ? bytes.subarray(start ?? -length).subarray(0, length) : bytes);
  }, { cache: "no-store", headers: { Range: `bytes=${range}` } });
}

class SeriesStore {
  #remembered = new Map(); // the oldest first

  static async open(url) { return new SeriesStore(url, await fetchJson(`${url}/zarr.json`)); }

  constructor(url, root) {
    this.url = url;
    this.arrays = root.consolidated_metadata.metadata;
    this.axis = new TimeAxis(this.arrays.time.attributes, this.arrays.time.shape[0]);
  }

  /** The value at every step, with NaN for a gap; null if the store lacks that array. `level` counts the heights. */
  async read(name, level, cell) {
    if (!(name in this.arrays)) return null;
    const key = [name, level, cell.row, cell.column].join();
    if (!this.#remembered.has(key)) this.#remembered.set(key, await this.#load(name, level, cell));
    const values = this.#remembered.get(key);
    if (this.#remembered.size > REMEMBERED_SERIES) this.#remembered.delete(this.#remembered.keys().next().value);
    return values;
  }

  async #load(name, level, cell) {
    const array = this.arrays[name], [shardSteps] = chunkShape(array), { count } = this.axis;
    const { _FillValue: missing, scale_factor: scale = 1 } = array.attributes;
    const stored = new Int16Array(Math.ceil(count / shardSteps) * shardSteps).fill(missing);
    await Promise.all(Array.from({ length: stored.length / shardSteps }, (_, shard) =>
      this.#loadShard(name, [shard, level], cell, stored.subarray(shard * shardSteps))));
    return Float64Array.from(stored.subarray(0, count), (value) => (value === missing ? NaN : value * scale));
  }

  /** A shard ends in an index of where its chunks lie. Within a chunk, a cell's steps follow each other. */
  async #loadShard(name, leadingIndices, { row, column }, target) {
    const array = this.arrays[name], [shardSteps, , shardRows, shardColumns] = chunkShape(array);
    const [steps, , rows, columns] = array.codecs[0].configuration.chunk_shape;
    const indices = [...leadingIndices, Math.floor(row / shardRows), Math.floor(column / shardColumns)];
    const url = [this.url, name, "c", ...indices].join("/");
    const [along, up, across] = [shardSteps / steps, shardRows / rows, shardColumns / columns];
    const indexBytes = along * up * across * INDEX_ENTRY_BYTES + CHECKSUM_BYTES;
    const index = await fetchedPart(url, { length: indexBytes }, (bytes) => viewOf(verified(bytes)));
    const patch = Math.floor((row % shardRows) / rows) * across + Math.floor((column % shardColumns) / columns);
    const first = ((row % rows) * columns + (column % columns)) * steps;
    await Promise.all(Array.from({ length: along }, async (_, chunk) => {
      const entry = (chunk * up * across + patch) * INDEX_ENTRY_BYTES;
      const start = index.getBigUint64(entry, true), length = index.getBigUint64(entry + 8, true);
      if (start === ABSENT_CHUNK) return;
      const unpack = (bytes) => new BloscFrame(verified(bytes)).numbers(first, steps);
      target.set(await fetchedPart(url, { start: Number(start), length: Number(length) }, unpack), chunk * steps);
    }));
  }
}
