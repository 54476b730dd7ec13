// Writes one name on the map, if there is room for it.

import { along, lengthOf } from "./lines.js";
import { colour } from "./style.js";
import { between, boxAt } from "./mercator.js";

/** @typedef {{text: string, at: Point, angle: number, width: number}} Glyph */

/** In radians. A name that bends more, from letter to letter or in all, cannot be read. */
const [MAX_KINK, MAX_BEND] = [0.4, 1.3];
/** A street is named only if it is at least this share of its name's width. */
const LEAST_SHARE = 0.7;
const STEP = 24;
const WRAP_WIDTH = 120;

export class Letterer {
  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {import("./space.js").Space} space
   */
  constructor(pen, space) {
    this.pen = pen;
    this.space = space;

    pen.textAlign = "center";
    pen.textBaseline = "middle";
    pen.lineJoin = "round";
  }

  /**
   * On the point itself, or beside a mark on it.
   * @type {(text: string, at: Point, style: Lettering, mark?: "dot" | "peak") => boolean}
   */
  atPoint = (text, at, style, mark) => {
    this.pen.font = style.font;
    const rows = this.#wrap(text);
    const rowHeight = style.size + 2;
    const [width, height] = [Math.max(...rows.map(this.#width)), rows.length * rowHeight];

    const [x, y] = at;
    const [across, down] = [width / 2 + 8, height / 2 + 6];
    /** @type {Point[]} */
    const places = mark
      ? [
          [x, y + down],
          [x, y - down],
          [x + across, y],
          [x - across, y],
        ]
      : [at];
    const padding = rows.join("").length > 4 ? 10 : 2;
    const middle = places.find((place) =>
      this.space.claim([boxAt(place, width + padding, height + padding / 2), boxAt(at, 8)]),
    );
    if (!middle) return false;

    if (mark) this.#mark(at, mark, style);
    const top = middle[1] - height / 2 + rowHeight / 2;
    this.#write(
      rows.map((row, index) => ({ text: row, at: [middle[0], top + index * rowHeight], angle: 0, width })),
      style,
    );
    return true;
  };

  /**
   * Along a line, as near to `wanted` pixels from its start as there is room. Gives where it went.
   * @type {(text: string, line: Point[], wanted: number, style: Lettering, isAllowed: (at: Point) => boolean) => Point | null}
   */
  onLine = (text, line, wanted, style, isAllowed) => {
    this.pen.font = style.font;
    const [width, length] = [this.#width(text), lengthOf(line)];
    if (length < width * LEAST_SHARE) return null;

    const middles = [length / 2];
    for (let middle = width / 2; middle <= length - width / 2; middle += STEP) middles.push(middle);
    middles.sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted));

    for (const middle of middles) {
      const at = along(line, middle);
      if (!isAllowed(at)) continue;

      const glyphs = this.#follow(text, line, middle, width);
      if (!glyphs || !this.space.claim(glyphs.flatMap((glyph) => boxesOf(glyph, style.size)))) continue;
      this.#write(glyphs, style);
      return at;
    }
    return null;
  };

  /**
   * A road's number, on a plate.
   * @type {(text: string, at: Point, style: Lettering) => boolean}
   */
  onPlate = (text, at, style) => {
    const { pen } = this;
    pen.font = style.font;
    const [width, height] = [this.#width(text) + 8, style.size + 6];
    if (!this.space.claim([boxAt(at, width + 6, height + 6)])) return false;

    pen.fillStyle = colour("halo");
    pen.strokeStyle = colour("minorName");
    pen.lineWidth = 1;
    pen.fillRect(at[0] - width / 2, at[1] - height / 2, width, height);
    pen.strokeRect(at[0] - width / 2, at[1] - height / 2, width, height);
    pen.fillStyle = style.colour;
    pen.fillText(text, at[0], at[1] + 0.5);
    return true;
  };

  /** @type {(text: string) => number} */
  #width = (text) => this.pen.measureText(text).width;

  /** @type {(text: string) => string[]} */
  #wrap = (text) => {
    /** @type {string[]} */
    const rows = [];
    for (const word of text.split(" ")) {
      const longer = `${rows.at(-1)} ${word}`;
      if (rows.length > 0 && this.#width(longer) <= WRAP_WIDTH) rows[rows.length - 1] = longer;
      else rows.push(word);
    }
    return rows.length > 3 ? [...rows.slice(0, 2), `${rows[2]}…`] : rows;
  };

  /**
   * The whole name in one piece where the line is straight, and else letter by letter.
   * @type {(text: string, line: Point[], middle: number, width: number) => Glyph[] | null}
   */
  #follow = (text, line, middle, width) => {
    const direction = along(line, middle - width / 2)[0] <= along(line, middle + width / 2)[0] ? 1 : -1;
    /** @type {(pixels: number) => Point} */
    const at = (pixels) => along(line, middle + direction * (pixels - width / 2));
    /** @type {(from: Point, to: Point) => number} */
    const angle = (from, to) => Math.atan2(to[1] - from[1], to[0] - from[0]);

    const [start, end] = [at(0), at(width)];
    /** @type {(share: number) => Point} */
    const onChord = (share) => [
      start[0] + (end[0] - start[0]) * share,
      start[1] + (end[1] - start[1]) * share,
    ];
    if ([0.2, 0.35, 0.5, 0.65, 0.8].every((share) => between(onChord(share), at(width * share)) < 3))
      return [{ text, at: onChord(0.5), angle: angle(start, end), width }];

    let passed = 0;
    const glyphs = [...text.normalize()].map((letter) => {
      const own = this.#width(letter);
      const centre = passed + own / 2;
      passed += own;
      return { text: letter, at: at(centre), angle: angle(at(centre - 9), at(centre + 9)), width: own };
    });

    const angles = glyphs.map((glyph) => glyph.angle);
    const hasKink = angles.some((value, index) => Math.abs(value - (angles[index - 1] ?? value)) > MAX_KINK);
    return hasKink || Math.max(...angles) - Math.min(...angles) > MAX_BEND ? null : glyphs;
  };

  /**
   * All the halos go first, or each would cover the letter before it.
   * @type {(glyphs: Glyph[], style: Lettering) => void}
   */
  #write = (glyphs, style) => {
    const { pen } = this;
    pen.fillStyle = style.colour;
    pen.strokeStyle = colour("halo");
    pen.lineWidth = 3;

    for (const isHalo of [true, false]) {
      for (const { text, at, angle } of glyphs) {
        pen.save();
        pen.translate(...at);
        pen.rotate(angle);
        if (isHalo) pen.strokeText(text, 0, 0);
        else pen.fillText(text, 0, 0);
        pen.restore();
      }
    }
  };

  /** @type {(at: Point, mark: "dot" | "peak", style: Lettering) => void} */
  #mark = ([x, y], mark, style) => {
    const { pen } = this;
    pen.fillStyle = style.colour;
    pen.beginPath();
    if (mark === "dot") pen.arc(x, y, 2.5, 0, 2 * Math.PI);
    else
      for (const [dx = 0, dy = 0] of [
        [-4.5, 3],
        [0, -4],
        [4.5, 3],
      ])
        pen.lineTo(x + dx, y + dy);
    pen.fill();
  };
}

/**
 * Small squares that cover a slanted piece of text.
 * @type {(glyph: Glyph, size: number) => Box[]}
 */
function boxesOf({ at, angle, width }, size) {
  const count = Math.ceil(width / (size / 2));
  return Array.from({ length: count + 1 }, (_, index) => {
    const offset = (index / (count || 1) - 0.5) * width;
    return boxAt([at[0] + Math.cos(angle) * offset, at[1] + Math.sin(angle) * offset], size);
  });
}
