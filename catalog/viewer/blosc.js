// Unpacks the chunks of series.zarr: int16, bit-shuffled, under LZ4 in a Blosc frame, with a CRC-32C at the end.

const BLOSC_HEADER_BYTES = 16;
const IS_COPIED = 0x02, IS_BIT_SHUFFLED = 0x04, IS_UNSPLIT = 0x10; // among the header's flags
const LEAST_SPLIT_BYTES = 256;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  return crc;
});

const viewOf = (bytes) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** The bytes before their checksum; an error if it does not hold. */
function verified(bytes) {
  const body = bytes.subarray(0, -4);
  let crc = -1;
  for (let i = 0; i < body.length; i++) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ body[i]) & 0xff];
  if (~crc !== viewOf(bytes).getInt32(body.length, true)) throw new RangeError("The checksum does not hold.");
  return body;
}

/** An LZ4 block is a row of literal bytes and of copies from what came before, in turn. */
function unpackLz4(packed, target) {
  let read = 0, written = 0;
  const extended = (length) => {
    if (length < 15) return length;
    while (packed[read] === 255) length += packed[read++];
    return length + packed[read++];
  };
  while (read < packed.length) {
    const token = packed[read++], literals = extended(token >> 4);
    target.set(packed.subarray(read, read + literals), written);
    read += literals;
    written += literals;
    if (read >= packed.length) break;
    const distance = packed[read] | (packed[read + 1] << 8);
    read += 2;
    for (const end = written + extended(token & 15) + 4; written < end; written++) {
      target[written] = target[written - distance];
    }
  }
  if (written !== target.length) throw new RangeError("The block has another size.");
}

class BloscFrame {
  constructor(bytes) {
    Object.assign(this, { bytes, view: viewOf(bytes), flags: bytes[2] });
    this.totalBytes = this.view.getUint32(4, true);
    this.blockBytes = this.view.getUint32(8, true);
    if (!(this.flags & (IS_COPIED | IS_BIT_SHUFFLED))) throw new RangeError("The bits are not shuffled.");
  }

  /** `count` numbers from the position `first`. Only the blocks that hold them are unpacked. */
  numbers(first, count) {
    const numbers = new Int16Array(count);
    if (this.flags & IS_COPIED) {
      return numbers.map((_, i) => this.view.getInt16(BLOSC_HEADER_BYTES + 2 * (first + i), true));
    }
    const perBlock = this.blockBytes / 2;
    for (let block = Math.floor(first / perBlock); block * perBlock < first + count; block++) {
      // A block holds the lowest bit of all its numbers, then the next bit, and so on.
      const planes = this.#block(block), planeBytes = planes.length / 16, start = block * perBlock;
      for (let at = Math.max(first, start); at < Math.min(first + count, start + perBlock); at++) {
        const byte = (at - start) >> 3, shift = (at - start) & 7;
        for (let bit = 0; bit < 16; bit++) {
          numbers[at - first] |= ((planes[bit * planeBytes + byte] >> shift) & 1) << bit;
        }
      }
    }
    return numbers;
  }

  /** A whole block may be split into halves, each packed by itself, or left as it is where that is no shorter. */
  #block(index) {
    const block = new Uint8Array(Math.min(this.blockBytes, this.totalBytes - index * this.blockBytes));
    const isSplit = !(this.flags & IS_UNSPLIT) && block.length === this.blockBytes && block.length >= LEAST_SPLIT_BYTES;
    const pieces = isSplit ? [block.subarray(0, block.length / 2), block.subarray(block.length / 2)] : [block];
    let at = this.view.getUint32(BLOSC_HEADER_BYTES + 4 * index, true);
    for (const piece of pieces) {
      const packed = this.bytes.subarray(at + 4, at + 4 + this.view.getUint32(at, true));
      if (packed.length === piece.length) piece.set(packed);
      else unpackLz4(packed, piece);
      at += 4 + packed.length;
    }
    return block;
  }
}
