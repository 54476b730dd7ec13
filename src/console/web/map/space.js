// Keeps labels apart: it knows which parts of the screen are taken.

const CELL = 4;

export class Space {
  /** @param {View} view */
  constructor({ width, height }) {
    this.columns = Math.floor(width / CELL);
    this.rows = Math.floor(height / CELL);
    this.taken = new Uint8Array(this.columns * this.rows);
  }

  /**
   * Takes all the boxes if they are all free and on screen, or else none.
   * @type {(boxes: Box[]) => boolean}
   */
  claim = (boxes) => {
    if (!boxes.every(this.#isFree)) return false;

    for (const box of boxes) this.reserve(box);
    return true;
  };

  /** @type {(box: Box) => void} */
  reserve = (box) => {
    const [left, top, right, bottom] = cells(box);
    const [from, to] = [Math.max(0, left), Math.min(this.columns - 1, right)];
    for (let row = Math.max(0, top); from <= to && row <= Math.min(this.rows - 1, bottom); row++)
      this.taken.fill(1, row * this.columns + from, row * this.columns + to + 1);
  };

  /** @type {(box: Box) => boolean} */
  #isFree = (box) => {
    const [left, top, right, bottom] = cells(box);
    if (left < 0 || top < 0 || right >= this.columns || bottom >= this.rows) return false;

    for (let row = top; row <= bottom; row++)
      for (let column = left; column <= right; column++)
        if (this.taken[row * this.columns + column]) return false;
    return true;
  };
}

/** @type {(box: Box) => Box} */
const cells = ([left, top, right, bottom]) => [
  Math.floor(left / CELL),
  Math.floor(top / CELL),
  Math.floor(right / CELL),
  Math.floor(bottom / CELL),
];
