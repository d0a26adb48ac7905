// GLSL. Places are measured from the floor under the camera's target, which keeps 32-bit floats exact enough.

const COMMON = `#version 300 es
precision highp float;
uniform mat4 clipFromWorld;
uniform vec3 eye, sun;
const float SHADOW_REACH = 3.0;  // m each way that the shadow texture covers.
`;

const SOLID = `${COMMON}
layout(location = 0) in vec3 corner;
layout(location = 1) in vec3 outward;
layout(location = 2) in vec3 centre;
layout(location = 3) in vec4 worldFromSolid;
layout(location = 4) in vec4 coreAndRadius;
layout(location = 5) in vec3 paint;
vec3 turn(vec3 v) {
  return v + 2.0 * cross(worldFromSolid.yzw, cross(worldFromSolid.yzw, v) + worldFromSolid.x * v);
}
vec3 vertex() { return centre + turn(corner * coreAndRadius.xyz + outward * coreAndRadius.w); }
`;

const SHADERS = {
  solid: [
    `${SOLID}
    uniform float setback;
    out vec3 place, normal, colour;
    void main() {
      place = vertex();
      normal = turn(outward);
      colour = paint / 255.0;
      gl_Position = clipFromWorld * vec4(place + setback * normalize(place - eye), 1.0);
    }`,
    `${COMMON}
    uniform float opacity;
    in vec3 place, normal, colour;
    out vec4 pixel;
    void main() {
      vec3 n = normalize(normal), ray = normalize(place - eye);
      float light = 0.38 + 0.1 * n.z + 0.26 * max(-dot(n, ray), 0.0) + 0.46 * max(dot(n, sun), 0.0);
      float gloss = pow(max(dot(reflect(ray, n), sun), 0.0), 8.0);
      pixel = vec4(sqrt(light) * colour + 0.09 * gloss, opacity);
    }`,
  ],

  // Seen from above: the sun's shadow in red, and in green a darker patch right under whatever is at the floor.
  shadow: [
    `${SOLID}
    uniform float fromSun;
    out float height;
    void main() {
      vec3 place = vertex();
      height = place.z;
      gl_Position = vec4((place.xy - fromSun * max(height, 0.0) * sun.xy / sun.z) / SHADOW_REACH, 0.0, 1.0);
    }`,
    `${COMMON}
    uniform float fromSun, contactHeight;
    in float height;
    out vec4 pixel;
    void main() { pixel = vec4(fromSun, (1.0 - fromSun) * (1.0 - height / contactHeight), 0.0, 1.0); }`,
  ],

  floor: [
    `${COMMON}
    uniform float floorRadius;
    out vec2 place;
    void main() {
      place = (vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0 - 1.0) * floorRadius;
      gl_Position = clipFromWorld * vec4(place, 0.0, 1.0);
    }`,
    `${COMMON}
    uniform sampler2D shadows;
    uniform vec3 backdrop, floorColour, ink;
    uniform vec2 gridOffset;
    uniform float floorRadius, tile;
    in vec2 place;
    out vec4 pixel;
    void main() {
      float pool = 0.5 + 0.5 * cos(3.14159 * min(length(place) / floorRadius, 1.0));
      vec2 cell = (place + gridOffset) / tile;
      vec2 pixelsToLine = abs(fract(cell + 0.5) - 0.5) / fwidth(cell);
      float line = max(1.0 - min(pixelsToLine.x, pixelsToLine.y), 0.0);
      vec2 shade = vec2(0.0);
      if (length(place) < SHADOW_REACH) {
        for (float tap = 0.5; tap < 12.0; tap++) {  // A sunflower's spiral, 2 cm in radius.
          vec2 nearby = place + 0.02 * sqrt(tap / 12.0) * vec2(cos(2.4 * tap), sin(2.4 * tap));
          shade += textureLod(shadows, 0.5 + 0.5 * nearby / SHADOW_REACH, 0.0).rg / 12.0;
        }
        shade *= 1.0 - smoothstep(0.7 * SHADOW_REACH, SHADOW_REACH, length(place));
      }
      float clear = (1.0 - 0.2 * line * pool) * (1.0 - 0.22 * shade.r) * (1.0 - 0.5 * shade.g);
      pixel = vec4(mix(ink, mix(backdrop, floorColour, pool), clear), 1.0);
    }`,
  ],
};
