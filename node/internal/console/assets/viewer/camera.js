// An orthographic camera that turns about a point, with z up.

import { add, Box, dot } from "./space.js";

/** @import { Vector } from "./space.js" */

/** The standard views, as azimuth and elevation. */
export const views = {
  Iso: [-Math.PI / 4, Math.atan(Math.SQRT1_2)],
  Front: [-Math.PI / 2, 0],
  Top: [-Math.PI / 2, Math.PI / 2],
  Right: [0, 0],
};

export class Camera {
  azimuth = views.Iso[0];
  elevation = views.Iso[1];
  target = [0, 0, 0];
  /** Half of the height that is in view. */
  reach = 1;
  /** The radius of the scene, which is centred on the origin. */
  radius = 1;

  /** The directions to the right, up, and towards the viewer. */
  get axes() {
    const [sa, ca] = [Math.sin(this.azimuth), Math.cos(this.azimuth)];
    const [se, ce] = [Math.sin(this.elevation), Math.cos(this.elevation)];
    return [[-sa, ca, 0], [-se * ca, -se * sa, ce], [ce * ca, ce * sa, se]];
  }

  /**
   * @param {number} right
   * @param {number} up
   */
  turn(right, up) {
    this.azimuth -= right;
    this.elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, this.elevation - up));
  }

  /**
   * Moves the scene, by shares of half the view's height.
   * @param {number} right
   * @param {number} up
   */
  pan(right, up) {
    const [x, y] = this.axes;
    this.target = add(add(this.target, x, -right * this.reach), y, -up * this.reach);
  }

  /**
   * Zooms so that a place in the view stays where it is.
   * @param {number} factor
   */
  zoom(factor, right = 0, up = 0) {
    this.pan(-right, -up);
    this.reach = Math.max(this.radius * 1e-5, Math.min(this.radius * 20, this.reach / factor));
    this.pan(right, up);
  }

  /**
   * @param {Vector[]} points
   * @param {number} aspect
   */
  frame(points, aspect) {
    const axes = this.axes;
    const box = new Box();
    for (const point of points) box.include(axes.map((axis) => dot(axis, point)));
    if (box.empty) return;
    this.target = axes.reduce((sum, axis, i) => add(sum, axis, box.centre[i]), [0, 0, 0]);
    this.reach = 0.6 * Math.max(box.size[0] / aspect, box.size[1]) || this.radius;
  }

  /**
   * The map to clip space, by columns.
   * @param {number} aspect
   */
  matrix(aspect) {
    const [x, y, z] = this.axes;
    const [kx, ky, kz] = [1 / (this.reach * aspect), 1 / this.reach, -1 / (1.05 * this.radius)];
    const columns = [0, 1, 2].flatMap((i) => [x[i] * kx, y[i] * ky, z[i] * kz, 0]);
    return [...columns, -dot(x, this.target) * kx, -dot(y, this.target) * ky, 0, 1];
  }
}
