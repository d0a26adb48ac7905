// Vectors and wxyz quaternions as plain arrays.

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const add = (a, b) => a.map((value, i) => value + b[i]);
const subtract = (a, b) => a.map((value, i) => value - b[i]);
const times = (a, factor) => a.map((value) => value * factor);
const mix = (a, b, fraction) => a.map((value, i) => value + (b[i] - value) * fraction);
const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);
const normalize = (a) => times(a, 1 / Math.hypot(...a));
const cross = ([ax, ay, az], [bx, by, bz]) => [ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx];

function multiply([aw, ...a], [bw, ...b]) {
  return [aw * bw - dot(a, b), ...add(add(times(b, aw), times(a, bw)), cross(a, b))];
}

function rotate([w, ...axis], vector) {
  const turned = times(cross(axis, vector), 2);
  return add(add(vector, times(turned, w)), cross(axis, turned));
}

function direction(azimuth, elevation) {
  return [Math.cos(azimuth) * Math.cos(elevation), Math.sin(azimuth) * Math.cos(elevation), Math.sin(elevation)];
}

/** The typed array that page.py packed as base64. */
function unpack(text, Type) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Type(bytes.buffer);
}

/** One row of a flat table. */
const row = (table, index, width) => Array.from(table.subarray(index * width, (index + 1) * width));
