// The encoding of calls and replies; crates/core/src/wire.rs is its other end and describes it.

/** An object that lives in Rust. */
export class Handle<Kind extends string = string> {
  declare readonly kind: Kind;
  /** Where its core lists it while it lives: the scope, and the place in that. */
  depth = 0;
  place = 0;

  constructor(
    readonly id: number,
    /** Entries of a vector, rows of a matrix, cells of a mesh, members of a region, or nodes of a space. */
    readonly size: number,
    readonly columns: number,
  ) {}
}

const [NULL, FALSE, TRUE, NUMBER, TEXT, LIST, RECORD, FLOAT64S, UINT32S, BYTES, HANDLE] = [
  0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10,
] as const;

const aligned = (offset: number): number => offset + (-offset & 7);
const utf8 = { encoder: new TextEncoder(), decoder: new TextDecoder() };

/** Serves all small requests: a call ends before the next is encoded. */
const scratch = new Uint8Array(1 << 16);
const scratchView = new DataView(scratch.buffer);
const head = scratch.subarray(0, 1024);

class Writer {
  bytes = scratch;
  view = scratchView;
  at = 0;

  /** Makes room for `size` bytes and gives their place. */
  private claim(size: number): number {
    if (this.at + size > this.bytes.length) {
      const larger = new Uint8Array(Math.max(this.at + size + scratch.length, 2 * this.at));
      larger.set(this.bytes.subarray(0, this.at));
      [this.bytes, this.view] = [larger, new DataView(larger.buffer)];
    }
    this.at += size;
    return this.at - size;
  }

  private tag(tag: number): void {
    const at = this.claim(1);
    this.bytes[at] = tag;
  }

  private open(tag: number, count: number): void {
    const at = this.claim(5);
    this.bytes[at] = tag;
    this.view.setUint32(at + 1, count, true);
  }

  private text(text: string): void {
    const at = this.claim(4 + 3 * text.length);
    // Names and keys are short and ASCII, and for those the encoder costs more than the copy.
    let written = 0;
    for (; written < text.length && text.charCodeAt(written) < 128; written++)
      this.bytes[at + 4 + written] = text.charCodeAt(written);
    if (written < text.length) written = utf8.encoder.encodeInto(text, this.bytes.subarray(at + 4)).written;
    this.view.setUint32(at, written, true);
    this.at = at + 4 + written;
  }

  private array(tag: number, array: Float64Array | Uint32Array | Uint8Array): void {
    this.open(tag, array.length);
    this.claim(aligned(this.at) - this.at);
    const at = this.claim(array.byteLength);
    const { view, bytes } = this;
    // A tape's arrays are short, and for those a view of their memory costs more than the copy.
    if (array.length > 64 || tag === BYTES)
      bytes.set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength), at);
    else if (tag === FLOAT64S) for (let k = 0; k < array.length; k++) view.setFloat64(at + 8 * k, array[k]!, true);
    else for (let k = 0; k < array.length; k++) view.setUint32(at + 4 * k, array[k]!, true);
  }

  value(value: unknown): void {
    if (value === undefined) this.tag(NULL);
    else if (typeof value === "boolean") this.tag(value ? TRUE : FALSE);
    else if (typeof value === "number") {
      this.tag(NUMBER);
      const at = this.claim(8);
      this.view.setFloat64(at, value, true);
    } else if (typeof value === "string") {
      this.tag(TEXT);
      this.text(value);
    } else if (value instanceof Handle) this.open(HANDLE, value.id);
    else if (Array.isArray(value)) {
      this.open(LIST, value.length);
      for (let k = 0; k < value.length; k++) this.value(value[k]);
    } else if (value instanceof Float64Array) this.array(FLOAT64S, value);
    else if (value instanceof Uint32Array) this.array(UINT32S, value);
    else if (ArrayBuffer.isView(value)) this.array(BYTES, value as Uint8Array);
    else {
      this.open(RECORD, 0);
      const place = this.at - 4;
      let count = 0;
      for (const key in value as object) {
        this.text(key);
        this.value((value as Record<string, unknown>)[key]);
        count++;
      }
      this.view.setUint32(place, count, true);
    }
  }
}

/** The bytes are valid until the next encoding. */
export function encode(value: unknown): Uint8Array {
  const writer = new Writer();
  writer.value(value);
  // Rust reads one value and no further, and a view of just that would cost as much as the encoding.
  return writer.bytes === scratch && writer.at <= head.length ? head : writer.bytes.subarray(0, writer.at);
}

/** The bytes up to which a reply's memory may be used again for the next. */
export const SHORT_REPLY = 1 << 14;

type ArrayType<T> = { new (buffer: ArrayBuffer, at: number, size: number): T; BYTES_PER_ELEMENT: number };

/** Turns eight bytes into a number, without a view of each reply. */
const float = new Float64Array(1);
const floatBytes = new Uint8Array(float.buffer);

/** The keys of records, by a hash of their letters. A new text would have to be looked up before it could be a key. */
const keys: string[] = new Array(1024).fill("");

class Reader {
  private at = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly onHandle: (handle: Handle) => void,
  ) {}

  private count(): number {
    const { bytes, at } = this;
    this.at += 4;
    return (bytes[at]! | (bytes[at + 1]! << 8) | (bytes[at + 2]! << 16) | (bytes[at + 3]! << 24)) >>> 0;
  }

  private text(): string {
    const size = this.count();
    const { bytes, at } = this;
    const end = at + size;
    this.at = end;
    let text = "";
    for (let k = at; k < end && bytes[k]! < 128; k++) text += String.fromCharCode(bytes[k]!);
    return text.length === size ? text : utf8.decoder.decode(bytes.subarray(at, end));
  }

  private key(): string {
    const { bytes, at: start } = this;
    const size = this.count();
    const { at } = this;
    let hash = 0;
    for (let k = 0; k < size; k++) hash = (31 * hash + bytes[at + k]!) & (keys.length - 1);
    const known = keys[hash]!;
    let same = 0;
    if (known.length === size) while (same < size && known.charCodeAt(same) === bytes[at + same]) same++;
    if (same === size && size > 0) {
      this.at += size;
      return known;
    }
    this.at = start;
    keys[hash] = this.text();
    return keys[hash]!;
  }

  private array<T>(Type: ArrayType<T>): T {
    const [size, { buffer, byteOffset, length }] = [this.count(), this.bytes as Uint8Array<ArrayBuffer>];
    const start = aligned(this.at);
    this.at = start + size * Type.BYTES_PER_ELEMENT;
    return length > SHORT_REPLY
      ? new Type(buffer, byteOffset + start, size)
      : new Type(buffer.slice(byteOffset + start, byteOffset + this.at), 0, size);
  }

  value(): unknown {
    const tag = this.bytes[this.at++];
    switch (tag) {
      case NULL:
        return undefined;
      case FALSE:
      case TRUE:
        return tag === TRUE;
      case NUMBER:
        for (let k = 0; k < 8; k++) floatBytes[k] = this.bytes[this.at++]!;
        return float[0];
      case TEXT:
        return this.text();
      case LIST: {
        const items: unknown[] = [];
        for (let left = this.count(); left > 0; left--) items.push(this.value());
        return items;
      }
      case RECORD: {
        const record: Record<string, unknown> = {};
        for (let left = this.count(); left > 0; left--) record[this.key()] = this.value();
        return record;
      }
      case FLOAT64S:
        return this.array(Float64Array);
      case UINT32S:
        return this.array(Uint32Array);
      case BYTES:
        return this.array(Uint8Array);
      default: {
        const handle = new Handle(this.count(), this.count(), this.count());
        this.onHandle(handle);
        return handle;
      }
    }
  }
}

/** Typed arrays in the result share a long reply's memory, which belongs to JavaScript. */
export function decode(reply: Uint8Array, onHandle: (handle: Handle) => void): unknown {
  return new Reader(reply.byteOffset % 8 === 0 ? reply : new Uint8Array(reply), onHandle).value();
}
