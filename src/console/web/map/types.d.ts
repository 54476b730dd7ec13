// What the map is drawn from.

/** What is shown over the street map. */
interface Scene {
  areas: Area[];
  label?: (area: Area) => string;
  /** One caller: the position, its uncertainty, and the way there. */
  at?: Point | null;
  outline?: Point[] | null;
  track?: Point[];
  /** Many callers, and what a click on one does. */
  callers?: Caller[];
  pick?: (id: string) => void;
}

interface Caller {
  id: string;
  at: Point;
  state: "new" | "acknowledged";
  label: string;
}

/** The part of the world that is on screen. Lengths are in CSS pixels. */
interface View {
  zoom: number;
  /** The width of the whole world. */
  world: number;
  left: number;
  top: number;
  width: number;
  height: number;
}

/** Left, top, right, bottom. */
type Box = [number, number, number, number];

/** The gateway's map file, or a tile server. */
interface Source {
  kind: "vector" | "raster" | "server";
  /** Changes with the file. For a server, it is the URL's template. */
  edition: string;
  minZoom: number;
  maxZoom: number;
  /** South-west, then north-east. */
  bounds?: [Point, Point];
  credit: string;
}

/** Zoom level, column, row. */
type TileKey = [number, number, number];

interface Tile {
  state: "loading" | "ready" | "absent" | "failed";
  since: number;
  image?: ImageBitmap | HTMLImageElement;
  features?: Feature[];
}

/** A feature as the gateway sends it. */
interface Drawn {
  kind: string;
  form: "point" | "line" | "area";
  level?: "tunnel" | "bridge";
  name?: string;
  number?: string;
  /** It only carries a name. */
  label?: boolean;
  steps: number[][];
}

/** In the tile's units. */
interface Feature extends Omit<Drawn, "steps"> {
  parts: { xy: Int32Array; box: Box }[];
}

/** A tile on screen. */
interface Placed {
  tile: Tile;
  /** Its corner, and its width. */
  x: number;
  y: number;
  size: number;
  /** The part of the screen that it fills. */
  clip: Box;
}

interface Lettering {
  font: string;
  size: number;
  colour: string;
}
