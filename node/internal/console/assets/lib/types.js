// What the HTTP API returns, as far as the console reads it.

/** @typedef {{ owner: string, model: string, version: number, partial?: boolean, stale?: boolean }} Source */
/** @typedef {{ owner: string, reason: string, detail?: string }} Gap */
/** @typedef {Source & { own?: boolean, write?: boolean, instances: number, products: number, time: string, schemas?: string[] }} Model */
/** @typedef {{ partner: string, model: string, level?: string, hide_part?: string[], black_box?: string[], write?: boolean, history?: boolean, new_parts?: string }} Terms */
/** @typedef {{ id: number, part: string, change: string, detail?: string }} PartChange */
/** @typedef {{ partner: string, version: number, doubts: string[], changes: PartChange[], texts: string[], added: number, changed: number, removed: number }} News */
/** @typedef {{ instances: number, of_instances: number, parts: string[], hidden_ids?: number[], mentions?: { id: number, text: string, part: string }[], people?: string[], organisations?: string[] }} Effect */
/** @typedef {Terms & { from?: number, expired?: boolean, held_back?: string }} Grant */
/** @typedef {{ part: string, name: string, quantity: number, unit?: string, owner: string, model: string, id: number, link?: string, gap?: string, version: number, revision?: string, material?: string, product?: number, ambiguous?: boolean, occurrences?: string[], bodies?: string[], children: Line[] }} Line */
/** @typedef {{ time: string, cursor: string, data: Source & { kind: string, parts: string[], message?: string, rule?: string, release?: string } }} MeshEvent */
/** @typedef {{ version: number, message: string, author: string, time: string, branch: string, parents?: number[], releases?: string[] }} Version */
/** @typedef {{ name: string, type: string, kind: string, optional?: boolean, derived?: boolean, items?: string[], value: string, text?: string, refs?: number[] }} Field */
/** @typedef {{ id: number, type: string, attributes: Record<string, unknown> }} Instance */
/** @typedef {{ colour?: string, points: string, normals: string, triangles: string }} PackedMesh */
/** @typedef {{ id: number, part: string, origin: number[], edges: string, meshes: PackedMesh[] }} PackedShape */
/** @typedef {number | string | boolean} Scalar */
/** @typedef {{ symbol: string, names?: Record<string, string> }} Named */
/** @typedef {Named & { family: boolean, properties: (Named & { role: string, unit?: string })[], views: { level: string, side?: string }[] }} PartClass */
/** @typedef {Source & { class: string, name: string, order: string[], values: Record<string, Scalar>, units?: Record<string, string>, choices?: Record<string, { values?: Scalar[], allowed: string }> }} Selection */
/** @typedef {{ path: string, prototype: string, complete: boolean, coherent: boolean }} ObjectState */
/** @typedef {{ path: string, object: string, unit?: string, formula?: string, editable: boolean }} DesignField */
/** @typedef {{ formulation: string, design?: string, regions: Record<string, { model?: string, parameters?: number[] }>, potentials?: Record<string, number> }} Physics */

/**
 * @typedef {{
 *   "GET /me": { company: string, user: string, role: string },
 *   "GET /status": { connected: boolean, problems: string[] },
 *   "GET /models": { models: Model[], gaps: Gap[] },
 *   "GET /partners": { name: string, online: boolean }[],
 *   "GET /grants": Grant[],
 *   "GET /events": { events: MeshEvent[], cursor: string, more?: boolean },
 *   "GET /find": { results: (Source & { part: string, name: string, description?: string })[], gaps: Gap[], more?: boolean },
 *   "GET /bom": Source & { lines: Line[], gaps: Gap[] },
 *   "GET /scene": { shapes: PackedShape[], bodies: { shape: number, parent: number, placement: number[] }[], skipped: Record<string, number> },
 *   "GET /instances": { instances: Instance[], next?: number, warning?: string },
 *   "GET /form": Source & { id: number, type: string, fields: Field[] },
 *   "GET /log": { versions: Version[], branches: { name: string, version: number, merged: boolean }[] },
 *   "GET /diff": { added: number, changed: number, removed: number, parts: PartChange[], kept?: string[] },
 *   "GET /catalog": { classes: PartClass[] },
 *   "GET /catalog/part": Selection,
 *   "GET /catalog/search": { results: Selection[], gaps: Gap[], more?: boolean },
 *   "GET /design": { complete: boolean, coherent: boolean, values: Record<string, Scalar>, warnings: { message: string }[], reasons?: string[], objects: ObjectState[], fields: DesignField[] },
 *   "GET /sim": Source & { tetrahedra: number, fields: string[], physics: Physics, design_state?: string },
 *   "GET /sim/surface": { points: number[], values: number[], low: number, high: number, regions: string[] },
 *   "PUT /grants": Effect,
 *   "POST /grants/approve": News,
 *   "DELETE /grants": unknown,
 *   "PATCH /instance": { version: number, branch: string },
 *   "PATCH /design": unknown,
 *   "POST /merge": { conflicts?: { part: string, reason: string }[], partners?: News[] },
 *   "POST /invites": { code: string },
 *   "PUT /sim/physics": unknown,
 *   "POST /sim/solve": unknown,
 * }} Routes
 */

export {};
