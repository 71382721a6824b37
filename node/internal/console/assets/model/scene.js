// A model in the 3D view.

import { api } from "../lib/api.js";
import { count } from "../lib/format.js";
import { empty, failure } from "../ui/states.js";
import { Viewer } from "../viewer/viewer.js";

/** @typedef {{ id: number, part: string, namesakes: Set<number> }} Step a part, with the ids of all in its assembly that have its number */
/** @typedef {import("../viewer/viewer.js").Body & { path: Step[] }} PartBody from the root down */

/** @param {string} base64 */
function buffer(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes.buffer;
}

/**
 * @param {AbortSignal} signal
 * @param {(body: PartBody | null) => void} [onPick]
 * @returns {Viewer<PartBody>}
 */
export function partViewer(signal, onPick) {
  return new Viewer({ signal, onPick });
}

/**
 * @param {Viewer<PartBody>} viewer
 * @param {{ ref: string, as_partner?: string, deep?: boolean }} target
 */
export async function showModel(viewer, target) {
  try {
    const scene = await api("GET /scene", target);
    const shapes = scene.shapes.map(({ origin, edges, meshes }) => ({
      origin, edges: new Float32Array(buffer(edges)),
      meshes: meshes.map(({ colour, points, normals, triangles }) => ({
        colour, points: new Float32Array(buffer(points)), normals: new Int8Array(buffer(normals)), triangles: new Uint32Array(buffer(triangles)),
      })),
    }));
    /** @type {PartBody[]} */
    const bodies = [];
    /** @type {Map<string, Set<number>>} */
    const groups = new Map();
    for (const { shape, parent, placement } of scene.bodies) {
      const { id, part } = scene.shapes[shape];
      const namesakes = groups.get(`${parent} ${part}`) ?? new Set();
      groups.set(`${parent} ${part}`, namesakes.add(id));
      bodies.push({ shape: shapes[shape], placement, path: [...(bodies[parent]?.path ?? []), { id, part, namesakes }] });
    }
    const drawn = bodies.filter(({ shape }) => shape.meshes.length > 0 || shape.edges?.length);
    const { edges, faces, other } = scene.skipped;
    viewer.show(drawn);
    viewer.caption(count(drawn.length, "body", "bodies"),
      edges + faces + other > 0 && ` · not drawn: ${count(edges, "edge")}, ${count(faces, "face")}, ${count(other, "other item")}`);
    if (drawn.length === 0) viewer.say(empty("cube", "No geometry", "The model has none, or the grant leaves it out."));
  } catch (error) {
    viewer.say(failure(error));
  }
}
