// The 3D view.

import { fill, h } from "../lib/dom.js";
import { button } from "../ui/controls.js";
import { empty } from "../ui/states.js";
import { Camera, views } from "./camera.js";
import { followGestures } from "./gestures.js";
import { Renderer } from "./renderer.js";
import { add, Box, identity, place } from "./space.js";

/** @import { Child } from "../lib/dom.js" */
/** @import { Placement, Vector } from "./space.js" */

/**
 * @typedef {object} Mesh
 * @property {Float32Array} points x, y and z of each
 * @property {Uint32Array} triangles three indexes of points for each
 * @property {Int8Array} [normals] of length 127, for each point; without them triangles look flat
 * @property {Uint8Array} [colours] red, green and blue for each point
 * @property {string} [colour] "#rrggbb" for the whole mesh
 */

/**
 * @typedef {object} Shape
 * @property {Mesh[]} meshes
 * @property {Float32Array} [edges] two points for each line
 * @property {Vector} [origin] added to every point
 */

/** @typedef {{ shape: Shape, placement?: Placement }} Body a shape at one place; bodies may share a shape */
/** @typedef {{ colour?: string, ghost?: boolean, hidden?: boolean }} Paint */

/** @type {WeakMap<Shape, Vector[]>} */
const cornerCache = new WeakMap();

/**
 * Returns the corners of a box around a body.
 * @param {Body} body
 */
export function cornersOf({ shape, placement = identity }) {
  let corners = cornerCache.get(shape);
  if (!corners) {
    const box = shape.meshes.reduce((sum, mesh) => sum.include(mesh.points), new Box().include(shape.edges ?? []));
    corners = box.empty ? [] : box.corners.map((corner) => add(corner, shape.origin ?? [0, 0, 0]));
    cornerCache.set(shape, corners);
  }
  return corners.map((corner) => place(placement, corner));
}

/** @template {Body} [B=Body] */
export class Viewer {
  #camera = new Camera();
  #canvas = h("canvas", {
    tabindex: 0, role: "img",
    "aria-label": "3D view. Arrow keys turn, with Shift they move, plus and minus zoom, and F fits.",
  });
  #message = h("div", { class: "viewer-message" });
  #caption = h("div", { class: "viewer-caption", role: "status" });
  #gl = this.#canvas.getContext("webgl2");
  #renderer = this.#gl && new Renderer(this.#gl);
  /** @type {B[]} */
  #bodies = [];
  /** @type {(body: B) => Paint} */
  #paintOf = () => ({});
  /** Subtracted from all places before they become 32-bit numbers. */
  #centre = [0, 0, 0];
  /** What to keep in view while the pane changes size, until the user moves the camera. */
  #framed = /** @type {Vector[] | null} */ (null);
  #scheduled = false;

  /**
   * @param {{ signal?: AbortSignal, onPick?: (body: B | null) => void }} [options] the signal frees the view's memory
   */
  constructor({ signal, onPick } = {}) {
    const tools = h("div", { class: "viewer-tools", role: "toolbar", "aria-label": "Views" },
      Object.entries(views).map(([name, angles]) => button(name, () => {
        [this.#camera.azimuth, this.#camera.elevation] = angles;
        this.fit();
      }, { kind: "quiet small" })),
      button("Fit", () => this.fit(), { icon: "fit", kind: "quiet small" }));
    this.element = h("div", { class: "viewer" }, this.#canvas, tools, this.#caption, this.#message);
    followGestures(this.#canvas, this.#camera, {
      moved: () => {
        this.#framed = null;
        this.#redraw();
      },
      clicked: (x, y) => onPick?.(this.#pick(x, y)),
      fit: () => this.fit(),
    });
    const sizes = new ResizeObserver(() => this.#redraw());
    sizes.observe(this.#canvas);
    this.#canvas.addEventListener("webglcontextlost", (event) => signal?.aborted || event.preventDefault());
    this.#canvas.addEventListener("webglcontextrestored", () => {
      this.#renderer = this.#gl && new Renderer(this.#gl);
      this.show(this.#bodies);
    });
    signal?.addEventListener("abort", () => {
      sizes.disconnect();
      this.#renderer = null;
      // A browser allows a page only a few contexts, and is slow to collect them.
      this.#gl?.getExtension("WEBGL_lose_context")?.loseContext();
    });
  }

  /**
   * Replaces what is shown, and fits it into the view.
   * @param {B[]} bodies
   * @param {{ keepView?: boolean }} [options]
   */
  show(bodies, { keepView = false } = {}) {
    const box = new Box();
    for (const body of bodies) box.include(cornersOf(body).flat());
    const centre = box.empty ? [0, 0, 0] : box.centre;
    this.#camera.target = add(add(this.#camera.target, this.#centre), centre, -1);
    this.#camera.radius = (box.empty ? 0 : Math.hypot(...box.size) / 2) || 1;
    [this.#bodies, this.#centre] = [bodies, centre];
    this.#renderer?.load(bodies.map(({ shape, placement = identity }) => ({
      shape, placement: [...placement.slice(0, 9), ...add(place(placement, shape.origin ?? [0, 0, 0]), centre, -1)],
    })));
    this.element.dataset.bodies = String(bodies.length);
    this.say(!this.#gl && empty("cube", "This browser cannot draw in 3D", "Turn on WebGL 2, or export a drawing."));
    this.paint(this.#paintOf);
    if (!keepView || this.#framed) this.fit();
  }

  /** @param {(body: B) => Paint} paintOf */
  paint(paintOf) {
    this.#paintOf = paintOf;
    this.#renderer?.paint((i) => paintOf(this.#bodies[i]));
    this.#redraw();
  }

  /** @param {(body: B) => boolean} [wanted] */
  fit(wanted = (body) => !this.#paintOf(body).hidden) {
    this.#framed = this.#bodies.filter(wanted).flatMap(cornersOf).map((corner) => add(corner, this.#centre, -1));
    this.#frame();
    this.#redraw();
  }

  /**
   * Sets the line below the picture, for a legend or a count.
   * @param {Child[]} children
   */
  caption(...children) {
    fill(this.#caption, ...children);
  }

  /**
   * Covers the picture with a message, until the next show.
   * @param {Child} message
   */
  say(message) {
    fill(this.#message, message);
  }

  #frame() {
    if (this.#framed) this.#camera.frame(this.#framed, this.#canvas.clientWidth / this.#canvas.clientHeight || 1);
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  #pick(x, y) {
    const scale = this.#canvas.width / this.#canvas.clientWidth;
    return this.#bodies[this.#renderer?.pick(this.#camera, Math.round(x * scale), Math.round(y * scale)) ?? -1] ?? null;
  }

  #redraw() {
    if (this.#scheduled) return;
    this.#scheduled = true;
    requestAnimationFrame(() => {
      this.#scheduled = false;
      const canvas = this.#canvas;
      const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) => Math.round(n * devicePixelRatio));
      if (width * height === 0) return;
      if (canvas.width !== width || canvas.height !== height) {
        [canvas.width, canvas.height] = [width, height];
        this.#frame();
      }
      this.#renderer?.draw(this.#camera);
    });
  }
}
