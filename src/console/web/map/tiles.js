// Fetches tiles, from the gateway or from a tile server, and keeps the last few.

import { EQUATOR_METRES } from "./mercator.js";

const KEPT_TILES = 160;
/** A dense vector tile takes some megabytes. */
const KEPT_VECTOR_TILES = 48;
/** Over plain HTTP a browser has six connections, and calls must not queue behind tiles. */
const PARALLEL_REQUESTS = 3;
const PARALLEL_SERVER_REQUESTS = 12;
const DEADLINE_MS = 8000;
export const RETRY_MS = 5000;

export class TileStore {
  /** In order of use, so the first tile is the next to be dropped. @type {Map<string, Tile>} */
  #tiles = new Map();
  #requests = 0;
  /** Told when a request has ended. @type {() => void} */
  changed = () => {};
  /** How wide the source's images are. */
  imageSize = 256;

  /** @param {Source} source */
  constructor(source) {
    this.source = source;
  }

  /** @type {(key: TileKey) => Tile | undefined} */
  peek = (key) => this.#tiles.get(key.join());

  /**
   * The tile as it is now. If it is lacking and a request is free, it is asked for.
   * @type {(key: TileKey) => Tile}
   */
  want = (key) => {
    const tile = this.peek(key) ?? { state: "loading", since: 0 };
    this.#tiles.delete(key.join());
    this.#tiles.set(key.join(), tile);

    const kept = this.source.kind === "vector" ? KEPT_VECTOR_TILES : KEPT_TILES;
    for (const old of this.#tiles.keys()) if (this.#tiles.size > kept) this.#tiles.delete(old);

    // `since` is 0 until a tile is first asked for, Infinity while it loads, and then the time of the answer.
    const isDue = tile.since === 0 || (tile.state === "failed" && Date.now() - tile.since >= RETRY_MS);
    const allowed = this.source.kind === "server" ? PARALLEL_SERVER_REQUESTS : PARALLEL_REQUESTS;
    if (isDue && this.#requests < allowed) this.#load(key, tile);
    return tile;
  };

  /** @type {(key: TileKey, tile: Tile) => Promise<void>} */
  #load = async (key, tile) => {
    this.#requests += 1;
    tile.since = Infinity;
    try {
      const { kind, edition } = this.source;
      Object.assign(tile, await (kind === "server" ? fromServer(tileUrl(edition, key)) : fromGateway(key)));
      this.imageSize = tile.image?.width ?? this.imageSize;
    } catch {
      tile.state = "failed";
    }

    tile.since = Date.now();
    this.#requests -= 1;
    this.changed();
  };
}

/** @type {(key: TileKey) => Promise<Partial<Tile>>} */
async function fromGateway(key) {
  const response = await fetch("/api/tiles", {
    method: "POST",
    headers: { "Content-Type": "application/json", "X-Pemea-Console": "1" },
    body: JSON.stringify(key),
    signal: AbortSignal.timeout(DEADLINE_MS),
  });
  if (!response.ok) return { state: "failed" };
  if (response.status === 204) return { state: "absent" };

  if (response.headers.get("Content-Type") !== "application/json")
    return { state: "ready", image: await createImageBitmap(await response.blob()) };
  return { state: "ready", features: (await response.json()).map(unpack) };
}

/** @type {(url: string) => Promise<Partial<Tile>>} */
async function fromServer(url) {
  const image = new Image();
  image.src = url;

  const giveUp = setTimeout(() => image.removeAttribute("src"), DEADLINE_MS);
  await image.decode().finally(() => clearTimeout(giveUp));
  return { state: "ready", image };
}

/** @type {(template: string, key: TileKey) => string} */
function tileUrl(template, [zoom, column, row]) {
  /** @type {(tiles: number) => number} */
  const metres = (tiles) => (tiles / 2 ** zoom - 0.5) * EQUATOR_METRES;
  const values = {
    z: zoom,
    zz: String(zoom).padStart(2, "0"),
    x: column,
    y: row,
    "-y": 2 ** zoom - 1 - row,
    bbox: [metres(column), -metres(row + 1), metres(column + 1), -metres(row)].map((edge) => edge.toFixed(3)),
  };
  return Object.entries(values).reduce(
    (url, [name, value]) => url.replaceAll(`{${name}}`, `${value}`),
    template,
  );
}

/** @type {(drawn: Drawn) => Feature} */
function unpack({ steps, ...feature }) {
  const parts = steps.map((part) => {
    const xy = Int32Array.from(part);
    /** @type {Box} */
    const box = [Infinity, Infinity, -Infinity, -Infinity];

    // Each pair is a step from the point before, so adding them up gives the points.
    for (let [index, x, y] = [0, 0, 0]; index < xy.length; index += 2) {
      xy[index] = x += part[index] ?? 0;
      xy[index + 1] = y += part[index + 1] ?? 0;
      box[0] = Math.min(box[0], x);
      box[1] = Math.min(box[1], y);
      box[2] = Math.max(box[2], x);
      box[3] = Math.max(box[3], y);
    }
    return { xy, box };
  });
  return { ...feature, parts };
}
