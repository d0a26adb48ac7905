// Draws layers of solids over a floor with WebGL 2. It knows nothing of bodies or of time.

const SHADOW_PIXELS = 1024;
const MOST_PIXEL_RATIO = 2; // Finer screens cost more than they show.

class Renderer {
  constructor(gl, mesh, style, sun) {
    Object.assign(this, { gl, style, sun });
    this.programs = Object.fromEntries(Object.entries(SHADERS).map(([name, sources]) => [name, this.link(sources)]));

    const triangles = unpack(mesh.triangles, Uint16Array);
    this.indexCount = triangles.length;
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
    gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, triangles, gl.STATIC_DRAW);
    this.bindAttributes(0, [3, 3], 0);
    gl.bufferData(gl.ARRAY_BUFFER, unpack(mesh.vertices, Float32Array), gl.STATIC_DRAW);
    this.bindAttributes(2, [3, 4, 4, 3], 1); // This buffer stays bound, and `upload` fills it.
    gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(14), gl.STREAM_DRAW);

    const shadows = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, shadows);
    gl.texStorage2D(gl.TEXTURE_2D, 1, gl.RG8, SHADOW_PIXELS, SHADOW_PIXELS);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    this.shadowBuffer = gl.createFramebuffer();
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.shadowBuffer);
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, shadows, 0);

    gl.enable(gl.BLEND);
    gl.blendFuncSeparate(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA, gl.ZERO, gl.ONE);
    gl.enable(gl.DEPTH_TEST);
    gl.depthFunc(gl.LEQUAL);
  }

  link(sources) {
    const { gl } = this;
    const program = gl.createProgram();
    [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].forEach((type, i) => {
      const shader = gl.createShader(type);
      gl.shaderSource(shader, sources[i]);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    });
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
    return program;
  }

  /** Binds a new buffer whose rows hold consecutive attributes of these widths. */
  bindAttributes(first, widths, divisor) {
    const { gl } = this;
    gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
    const stride = 4 * widths.reduce((sum, width) => sum + width);
    let offset = 0;
    widths.forEach((width, i) => {
      gl.enableVertexAttribArray(first + i);
      gl.vertexAttribPointer(first + i, width, gl.FLOAT, false, stride, offset);
      gl.vertexAttribDivisor(first + i, divisor);
      offset += 4 * width;
    });
  }

  use(name, uniforms) {
    const { gl } = this;
    gl.useProgram(this.programs[name]);
    for (const [key, value] of Object.entries(uniforms)) {
      const [location, values] = [gl.getUniformLocation(this.programs[name], key), [value].flat()];
      if (values.length === 16) gl.uniformMatrix4fv(location, false, values);
      else gl[`uniform${values.length}fv`](location, values);
    }
  }

  /** Sends solids to the GPU, and returns a function that draws them. */
  upload(solids, origin) {
    const { gl } = this;
    const rows = solids.flatMap(({ centre, worldFromSolid, core, radius, colour }) => [
      ...subtract(centre, origin), ...worldFromSolid, ...core, radius, ...colour,
    ]);
    if (rows.length) gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(rows), gl.STREAM_DRAW);
    return () => gl.drawElementsInstanced(gl.TRIANGLES, this.indexCount, gl.UNSIGNED_SHORT, 0, solids.length);
  }

  /** `view` has the camera's target, pan, azimuth, elevation, distance and field of view. */
  draw(view, layers) {
    const { gl, style, sun } = this;
    const { canvas } = gl;
    const ratio = Math.min(devicePixelRatio, MOST_PIXEL_RATIO);
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.ceil(side * ratio) || 1);
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const origin = [view.target[0], view.target[1], 0];
    const camera = { ...lookAt(view, width, height), sun };

    this.drawShadows(layers.filter((layer) => layer.castsShadow).flatMap((layer) => layer.solids), origin);
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    gl.viewport(0, 0, width, height);
    gl.blendEquation(gl.FUNC_ADD);
    const [backdrop, floorColour, ink] = [style.BACKDROP, style.FLOOR, style.INK].map((rgb) => times(rgb, 1 / 255));
    gl.clearColor(...backdrop, 1);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    const gridOffset = [origin[0] % style.TILE, origin[1] % style.TILE];
    const floorRadius = Math.max(style.FLOOR_RADIUS, view.distance + Math.hypot(...view.pan));
    this.use("floor", { ...camera, backdrop, floorColour, ink, gridOffset, floorRadius, tile: style.TILE });
    gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);

    gl.enable(gl.CULL_FACE);
    this.drawLayers(layers.filter((layer) => !layer.onTop), camera, origin);
    gl.clear(gl.DEPTH_BUFFER_BIT);
    this.drawLayers(layers.filter((layer) => layer.onTop), camera, origin);
    gl.disable(gl.CULL_FACE);
  }

  drawLayers(layers, camera, origin) {
    const { gl, style } = this;
    for (const { solids, opacity } of layers.sort((a, b) => b.opacity - a.opacity)) {
      const drawSolids = this.upload(solids, origin);
      this.use("solid", { ...camera, opacity, setback: opacity < 1 ? style.GHOST_SETBACK : 0 });
      if (opacity < 1) {
        // Depth first, so that a translucent layer's solids do not show through each other.
        gl.colorMask(false, false, false, false);
        drawSolids();
        gl.colorMask(true, true, true, true);
      }
      drawSolids();
    }
  }

  drawShadows(solids, origin) {
    const { gl } = this;
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.shadowBuffer);
    gl.viewport(0, 0, SHADOW_PIXELS, SHADOW_PIXELS);
    gl.clearColor(0, 0, 0, 0);
    gl.clear(gl.COLOR_BUFFER_BIT);
    gl.blendEquation(gl.MAX);
    const drawSolids = this.upload(solids, origin);
    for (const fromSun of [0, 1]) {
      this.use("shadow", { sun: this.sun, fromSun, contactHeight: this.style.CONTACT_HEIGHT });
      drawSolids();
    }
  }
}

/** The eye and the perspective matrix, measured from the floor under the target. */
function lookAt({ target, pan, azimuth, elevation, distance, fieldOfView }, width, height) {
  const back = direction(azimuth, elevation);
  const right = direction(azimuth + Math.PI / 2, 0);
  const eye = add(add([0, 0, target[2]], pan), times(back, distance));
  const [x, y, z] = [right, cross(back, right), back].map((axis) => [...axis, -dot(axis, eye)]);
  const focal = Math.min(width, height) / Math.tan(fieldOfView / 2);
  const near = distance / 20; // There is no far plane.
  const rows = [times(x, focal / width), times(y, focal / height), subtract([0, 0, 0, -2 * near], z), times(z, -1)];
  return { eye, clipFromWorld: [0, 1, 2, 3].flatMap((column) => rows.map((values) => values[column])) };
}
