// The one program that draws faces, edges and the picking pass.

export const pass = { faces: 0, edges: 1, pick: 2 };
export const look = { solid: 0, ghost: 1, hidden: 2 };
export const slot = { point: 0, normal: 1, colour: 2, placement: 3, tint: 7, body: 8 };

const vertex = `#version 300 es
layout(location = ${slot.point}) in vec3 point;
layout(location = ${slot.normal}) in vec3 normal;
layout(location = ${slot.colour}) in vec3 colour;
layout(location = ${slot.placement}) in mat4x3 placement;
layout(location = ${slot.tint}) in vec4 tint;
layout(location = ${slot.body}) in vec2 body; // its number and its look
uniform mat4 projection;
uniform mat3 view;
uniform mediump int look;
out vec3 place, facing, paint;
flat out int number;

void main() {
  vec3 world = placement * vec4(point, 1.0);
  gl_Position = int(body.y) == look ? projection * vec4(world, 1.0) : vec4(2.0, 2.0, 2.0, 1.0);
  place = world * view;
  facing = (placement * vec4(normal, 0.0)) * view;
  paint = mix(colour, tint.rgb, tint.a);
  number = int(body.x);
}`;

const fragment = `#version 300 es
precision highp float;
precision highp int;
uniform mediump int look;
uniform int pass;
in vec3 place, facing, paint;
flat in int number;
out vec4 result;

void main() {
  vec3 level = cross(normalize(dFdx(place)), normalize(dFdy(place)));
  if (pass == ${pass.pick}) {
    result = vec4(number & 255, (number >> 8) & 255, number >> 16, 255) / 255.0;
    return;
  }
  bool ghost = look == ${look.ghost};
  if (pass == ${pass.edges}) {
    result = ghost ? vec4(0.45, 0.5, 0.58, 1.0) * 0.25 : vec4(paint, 1.0) * 0.8;
    return;
  }
  vec3 n = normalize(dot(facing, facing) > 0.0 ? facing : level);
  n = dot(n, level) < 0.0 ? -n : n;
  vec3 key = normalize(vec3(-0.35, 0.65, 0.68));
  float light = 0.5 + 0.42 * max(dot(n, key), 0.0) + 0.14 * max(n.z, 0.0) + 0.08 * max(n.x, 0.0);
  float gloss = 0.1 * pow(max(dot(n, normalize(key + vec3(0.0, 0.0, 1.0))), 0.0), 40.0);
  result = ghost ? vec4(vec3(0.55, 0.6, 0.68) * light, 1.0) * 0.045 : vec4(min(paint * light + gloss, 1.0), 1.0);
}`;

/** @param {WebGL2RenderingContext} gl */
export function compile(gl) {
  const program = gl.createProgram();
  for (const [type, source] of /** @type {const} */ ([[gl.VERTEX_SHADER, vertex], [gl.FRAGMENT_SHADER, fragment]])) {
    const shader = /** @type {WebGLShader} */ (gl.createShader(type));
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(`WebGL: ${gl.getProgramInfoLog(program)}`);
  return program;
}
