// Vectors and placements.

/** @typedef {number[]} Vector x, y and z */
/** @typedef {number[]} Placement twelve numbers: the x, y and z axes, then the origin */

/** @type {Placement} */
export const identity = [1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0];

/**
 * @param {Vector} a
 * @param {Vector} b
 */
export function dot(a, b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/**
 * Returns a + k·b.
 * @param {Vector} a
 * @param {Vector} b
 */
export function add(a, b, k = 1) {
  return [a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2]];
}

/**
 * Places a point or, with w = 0, turns a direction.
 * @param {Placement} m
 * @param {Vector} point
 */
export function place(m, [x, y, z], w = 1) {
  return [0, 1, 2].map((i) => m[i] * x + m[3 + i] * y + m[6 + i] * z + m[9 + i] * w);
}

/**
 * Returns the placement that applies `inner` and then `outer`.
 * @param {Placement} outer
 * @param {Placement} inner
 */
export function compose(outer, inner) {
  return [0, 3, 6, 9].flatMap((at) => place(outer, inner.slice(at, at + 3), at === 9 ? 1 : 0));
}

export class Box {
  min = [Infinity, Infinity, Infinity];
  max = [-Infinity, -Infinity, -Infinity];

  /** @param {ArrayLike<number>} coordinates of any number of points */
  include(coordinates) {
    for (let i = 0; i < coordinates.length; i++) {
      this.min[i % 3] = Math.min(this.min[i % 3], coordinates[i]);
      this.max[i % 3] = Math.max(this.max[i % 3], coordinates[i]);
    }
    return this;
  }

  get empty() {
    return this.min[0] > this.max[0];
  }

  get size() {
    return add(this.max, this.min, -1);
  }

  get centre() {
    return add(this.min, this.size, 0.5);
  }

  get corners() {
    return [0, 1, 2, 3, 4, 5, 6, 7].map((n) => [0, 1, 2].map((axis) => ((n >> axis) & 1 ? this.max : this.min)[axis]));
  }
}
