// Draws bodies with WebGL 2. Each shape is uploaded once, and drawn at all its placements by one call.

import { compile, look, pass, slot } from "./shaders.js";

/** @import { Camera } from "./camera.js" */
/** @import { Placement } from "./space.js" */
/** @import { Mesh, Paint, Shape } from "./viewer.js" */

/**
 * @typedef {object} Batch all the bodies of one shape
 * @property {number[]} bodies
 * @property {WebGLBuffer} styles
 * @property {Set<number>} looks
 * @property {{ array: WebGLVertexArrayObject, count: number, colour: number[] }[]} meshes
 * @property {{ array: WebGLVertexArrayObject, count: number }} edges
 */

const steel = [0.72, 0.76, 0.81];
const styleSize = 6;

/** @param {string} hex */
function rgb(hex) {
  return [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16) / 255);
}

export class Renderer {
  /** @type {Batch[]} */
  #batches = [];
  /** @type {(() => void)[]} */
  #releases = [];
  #gl;
  #program;

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.#gl = gl;
    this.#program = compile(gl);
  }

  /** @param {{ shape: Shape, placement: Placement }[]} bodies */
  load(bodies) {
    for (const release of this.#releases.splice(0)) release();
    const byShape = Map.groupBy(bodies.keys(), (i) => bodies[i].shape);
    this.#batches = [...byShape].map(([shape, members]) => {
      const placements = this.#buffer(new Float32Array(members.flatMap((i) => bodies[i].placement)));
      const styles = this.#buffer(new Float32Array(members.length * styleSize));
      const edges = shape.edges ?? new Float32Array();
      return {
        bodies: members, styles, looks: new Set(),
        edges: { array: this.#array({ points: edges }, placements, styles), count: edges.length / 3 },
        meshes: shape.meshes.map((mesh) => ({
          array: this.#array(mesh, placements, styles),
          count: mesh.triangles.length,
          // CAD's pure primaries glare, and its black hides all shading.
          colour: mesh.colour ? rgb(mesh.colour).map((level, i) => 0.72 * level + 0.28 * steel[i]) : steel,
        })),
      };
    });
  }

  /** @param {(body: number) => Paint} paintOf */
  paint(paintOf) {
    const gl = this.#gl;
    for (const batch of this.#batches) {
      const styles = new Float32Array(batch.bodies.length * styleSize);
      batch.looks.clear();
      batch.bodies.forEach((body, i) => {
        const { colour, ghost, hidden } = paintOf(body);
        const how = hidden ? look.hidden : ghost ? look.ghost : look.solid;
        styles.set([...(colour ? rgb(colour) : steel), colour ? 1 : 0, body + 1, how], i * styleSize);
        batch.looks.add(how);
      });
      gl.bindBuffer(gl.ARRAY_BUFFER, batch.styles);
      gl.bufferSubData(gl.ARRAY_BUFFER, 0, styles);
    }
  }

  /** @param {Camera} camera */
  draw(camera) {
    const gl = this.#gl;
    this.#begin(camera);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    for (const how of [look.solid, look.ghost]) {
      gl.depthMask(how === look.solid);
      this.#pass(pass.faces, how);
      this.#pass(pass.edges, how);
    }
  }

  /**
   * Returns the body at a pixel, counted from the top left, or -1. A solid body wins over the ghosts in front of it.
   * @param {Camera} camera
   * @param {number} x
   * @param {number} y
   */
  pick(camera, x, y) {
    const gl = this.#gl;
    const pixel = new Uint8Array(4);
    const target = this.#pixelTarget();
    gl.disable(gl.BLEND);
    for (const how of [look.solid, look.ghost]) {
      if (pixel[3] > 0) break;
      this.#begin(camera, -x, y - gl.drawingBufferHeight);
      this.#pass(pass.pick, how);
      gl.readPixels(0, 0, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, pixel);
    }
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    target.release();
    return pixel[0] + (pixel[1] << 8) + (pixel[2] << 16) - 1;
  }

  // The canvas itself is anti-aliased, which would blend the numbers of neighbouring bodies.
  #pixelTarget() {
    const gl = this.#gl;
    const framebuffer = gl.createFramebuffer();
    gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
    const stores = [[gl.RGBA8, gl.COLOR_ATTACHMENT0], [gl.DEPTH_COMPONENT24, gl.DEPTH_ATTACHMENT]].map(([format, at]) => {
      const store = gl.createRenderbuffer();
      gl.bindRenderbuffer(gl.RENDERBUFFER, store);
      gl.renderbufferStorage(gl.RENDERBUFFER, format, 1, 1);
      gl.framebufferRenderbuffer(gl.FRAMEBUFFER, at, gl.RENDERBUFFER, store);
      return store;
    });
    return {
      release() {
        gl.deleteFramebuffer(framebuffer);
        for (const store of stores) gl.deleteRenderbuffer(store);
      },
    };
  }

  /** @param {Camera} camera */
  #begin(camera, left = 0, bottom = 0) {
    const gl = this.#gl;
    const { drawingBufferWidth: width, drawingBufferHeight: height } = gl;
    gl.viewport(left, bottom, width, height);
    gl.depthMask(true);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.enable(gl.DEPTH_TEST);
    gl.depthFunc(gl.LEQUAL);
    gl.enable(gl.POLYGON_OFFSET_FILL);
    gl.polygonOffset(1, 2);
    gl.useProgram(this.#program);
    gl.uniformMatrix4fv(this.#uniform("projection"), false, camera.matrix(width / height));
    gl.uniformMatrix3fv(this.#uniform("view"), false, camera.axes.flat());
  }

  /**
   * @param {number} what
   * @param {number} how
   */
  #pass(what, how) {
    const gl = this.#gl;
    gl.uniform1i(this.#uniform("pass"), what);
    gl.uniform1i(this.#uniform("look"), how);
    gl.vertexAttrib3f(slot.normal, 0, 0, 0);
    for (const { bodies, looks, meshes, edges } of this.#batches) {
      if (!looks.has(how)) continue;
      if (what === pass.edges) {
        gl.bindVertexArray(edges.array);
        gl.vertexAttrib3fv(slot.colour, meshes.length > 0 ? [0.1, 0.13, 0.18] : [0.36, 0.44, 0.58]);
        gl.drawArraysInstanced(gl.LINES, 0, edges.count, bodies.length);
        continue;
      }
      for (const mesh of meshes) {
        gl.bindVertexArray(mesh.array);
        gl.vertexAttrib3fv(slot.colour, mesh.colour);
        gl.drawElementsInstanced(gl.TRIANGLES, mesh.count, gl.UNSIGNED_INT, 0, bodies.length);
      }
    }
  }

  /** @param {string} name */
  #uniform(name) {
    return this.#gl.getUniformLocation(this.#program, name);
  }

  /**
   * @param {ArrayBufferView} data
   * @param {number} target
   */
  #buffer(data, target = this.#gl.ARRAY_BUFFER) {
    const gl = this.#gl;
    const buffer = gl.createBuffer();
    gl.bindBuffer(target, buffer);
    gl.bufferData(target, data, gl.STATIC_DRAW);
    this.#releases.push(() => gl.deleteBuffer(buffer));
    return buffer;
  }

  /**
   * @param {Partial<Mesh>} mesh
   * @param {WebGLBuffer} placements
   * @param {WebGLBuffer} styles
   */
  #array({ points, normals, colours, triangles }, placements, styles) {
    const gl = this.#gl;
    const array = gl.createVertexArray();
    this.#releases.push(() => gl.deleteVertexArray(array));
    gl.bindVertexArray(array);
    for (const [at, data, type] of /** @type {const} */ ([
      [slot.point, points, gl.FLOAT], [slot.normal, normals, gl.BYTE], [slot.colour, colours, gl.UNSIGNED_BYTE],
    ])) {
      if (!data) continue;
      this.#buffer(data);
      gl.enableVertexAttribArray(at);
      gl.vertexAttribPointer(at, 3, type, type !== gl.FLOAT, 0, 0);
    }
    const perBody = (/** @type {WebGLBuffer} */ buffer, at = 0, size = 0, stride = 0, offset = 0) => {
      gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
      gl.enableVertexAttribArray(at);
      gl.vertexAttribPointer(at, size, gl.FLOAT, false, 4 * stride, 4 * offset);
      gl.vertexAttribDivisor(at, 1);
    };
    for (const column of [0, 1, 2, 3]) perBody(placements, slot.placement + column, 3, 12, 3 * column);
    perBody(styles, slot.tint, 4, styleSize, 0);
    perBody(styles, slot.body, 2, styleSize, 4);
    if (triangles) this.#buffer(triangles, gl.ELEMENT_ARRAY_BUFFER);
    gl.bindVertexArray(null);
    return array;
  }
}
