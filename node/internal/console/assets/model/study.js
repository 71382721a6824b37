// A study: its mesh coloured by region or by a field, cut by a plane, and its physics in a form.

import { api } from "../lib/api.js";
import { debounce, h, svg } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { refOf, reload } from "../lib/route.js";
import { button, field, form, input, select } from "../ui/controls.js";
import { split } from "../ui/layout.js";
import { failure, notice } from "../ui/states.js";
import { Viewer } from "../viewer/viewer.js";

/** @import { Physics } from "../lib/types.js" */

const ramp = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
/** @type {Record<string, string>} */
const units = { potential: "A", h: "A/m", b: "T", energy_density: "J/m³" };

/** @param {number} fraction */
function colour(fraction) {
  const at = Math.min(Math.max(fraction || 0, 0), 0.9999) * (ramp.length - 1);
  return ramp[Math.floor(at)].map((level, i) => Math.round(level + (at % 1) * (ramp[Math.floor(at) + 1][i] - level)));
}

/** @param {number[]} fractions */
function swatches(fractions, width = 4) {
  return svg("svg", { width: width * fractions.length, height: 12 },
    fractions.map((fraction, i) => svg("rect", { x: i * width, width, height: 12, fill: `rgb(${colour(fraction)})` })));
}

/**
 * @param {string} ref
 * @param {Physics} physics
 */
function physicsForm(ref, physics) {
  const regions = Object.entries(physics.regions).map(([name, region]) => ({ name, region, control: input({ value: region.parameters?.join(", ") }) }));
  const potentials = Object.entries(physics.potentials ?? {}).map(([name, value]) => ({ name, control: input({ type: "number", step: "any", required: true, value }) }));
  const text = () => JSON.stringify({
    ...physics,
    regions: Object.fromEntries(regions.map(({ name, region, control }) => [name, { ...region, parameters: control.value.split(",").map((part) => part.trim()) }])),
    potentials: Object.fromEntries(potentials.map(({ name, control }) => [name, control.value])),
  });
  return form({ label: "Save the physics", submit: () => api("PUT /sim/physics", { ref, text: text() }).then(reload) },
    regions.map(({ name, region, control }) => field(`Material of ${name}`, control, region.model === "constant_model" ? "Relative permeability" : `Parameters of ${region.model}`)),
    potentials.map(({ name, control }) => field(`Potential on ${name} (A)`, control)));
}

/** @type {import("./page.js").Tab} */
export async function studyTab({ target, signal, editable, model }) {
  const study = await api("GET /sim", target);
  const viewer = new Viewer({ signal });
  const oninput = debounce(() => draw().catch((error) => viewer.say(failure(error))), 80);
  const shown = select([["", "Regions"], ...study.fields], study.fields.includes("potential") ? "potential" : study.fields[0], { oninput });
  const axis = select([["0", "X"], ["1", "Y"], ["2", "Z"]], "0", { oninput });
  const cut = input({ type: "range", min: 0, max: 1, step: 0.01, value: 1, oninput });
  let keepView = false;
  async function draw() {
    const { points, values, low, high, regions } = await api("GET /sim/surface", { ...target, ref: `${refOf(study)}@${study.version}`, field: shown.value, axis: axis.value, cut: cut.value });
    const scale = (/** @type {number} */ value) => (high - low > 1e-6 * Math.abs(high) ? (value - low) / (high - low) : 0.5);
    const edges = Float32Array.from({ length: 2 * points.length }, (_, i) => points[9 * Math.floor(i / 18) + ((3 * Math.ceil(Math.floor((i % 18) / 3) / 2)) % 9) + (i % 3)]);
    const mesh = { points: Float32Array.from(points), triangles: Uint32Array.from(values.keys()), colours: Uint8Array.from(values.flatMap((value) => colour(scale(value)))) };
    viewer.show([{ shape: { meshes: [mesh], edges } }], { keepView });
    keepView = true;
    viewer.caption(shown.value
      ? [`${low.toPrecision(3)} `, swatches(Array.from({ length: 40 }, (_, i) => i / 39)), ` ${high.toPrecision(3)} ${units[shown.value]}`]
      : regions.map((name, i) => [swatches([scale(i)], 12), ` ${name} `]));
  }
  oninput();
  return split(h("div", { class: "padded stack" },
    study.design_state === "stale" && notice("warn", `Stale: the design has moved on since ${study.physics.design}.`),
    h("small", null, `${count(study.tetrahedra, "tetrahedron", "tetrahedra")} · ${study.physics.formulation.replaceAll("_", " ")}`),
    field("Colour by", shown), h("div", { class: "row" }, field("Cut along", axis), field("Cut at", cut)),
    editable && model.own && [physicsForm(target.ref, study.physics), button("Solve", () => api("POST /sim/solve", { ref: target.ref }).then(reload), { icon: "field" })]),
  viewer.element);
}
