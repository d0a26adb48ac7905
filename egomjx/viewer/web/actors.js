// Turns an actor's frames into solids: boxes grown by a radius, as in appearance.py.

/** The frames on either side of a time, and how far it is between them. Nothing is blended across a cut. */
function between(time, frames, cuts) {
  const before = Math.floor(time);
  const after = before + 1 === frames || cuts.has(before + 1) ? before : before + 1;
  return [before, after, time - before];
}

/** The capsule between two points that differ. */
function rod(start, end, radius, colour) {
  const step = subtract(end, start);
  const length = Math.hypot(...step);
  const [x, y, z] = times(step, (step[2] < 0 ? -1 : 1) / length);
  const worldFromSolid = normalize([1 + z, -y, x, 0]);
  return { centre: mix(start, end, 0.5), worldFromSolid, core: [0, 0, length / 2], radius, colour };
}

class Actor {
  constructor(packed, style, alone) {
    Object.assign(this, packed, { style, alone });
    this.root = unpack(packed.root, Float64Array);
    this.worldFromBody = unpack(packed.worldFromBody, Int16Array);
    this.shown = packed.shown && unpack(packed.shown, Uint8Array);
    this.faint = packed.faint && unpack(packed.faint, Uint8Array);
    this.frames = this.root.length / 3;
    this.cuts = new Set(packed.cuts);
    this.visible = true;
  }

  /** Its parts at a time, which is counted in its own frames. */
  solids(time) {
    const [before, after, fraction] = between(time, this.frames, this.cuts);
    const joints = [];
    const worldFromBody = [];
    this.parents.forEach((parent, body) => {
      const [a, b] = [before, after].map((frame) => row(this.worldFromBody, frame * this.parents.length + body, 4));
      worldFromBody.push(normalize(mix(a, times(b, dot(a, b) < 0 ? -1 : 1), fraction)));
      joints.push(
        parent < 0
          ? mix(row(this.root, before, 3), row(this.root, after, 3), fraction)
          : add(joints[parent], rotate(worldFromBody[parent], this.offsets[body])),
      );
    });
    return this.parts.map(({ body, position, bodyFromPart, core, radius, colour }) => ({
      centre: add(joints[body], rotate(worldFromBody[body], position)),
      worldFromSolid: multiply(worldFromBody[body], bodyFromPart),
      core,
      radius,
      colour,
    }));
  }

  /** The path of its first body, as rods that thin out before and after the time. */
  path(time) {
    const { trail } = this;
    const rods = [];
    const last = Math.min(time + trail, this.frames - 1);
    for (let frame = Math.max(Math.ceil(time - trail), 1); frame <= last; frame++) {
      const [start, end] = [row(this.root, frame - 1, 3), row(this.root, frame, 3)];
      const still = start.every((value, i) => value === end[i]);
      if (still || this.cuts.has(frame) || this.shown?.[frame] === 0) continue;
      rods.push(rod(start, end, this.style.WIRE_RADIUS * (1 - ((frame - time) / trail) ** 2), this.colour));
    }
    return rods;
  }

  /** A line down to a dot on the floor. With no body under a head, nothing else tells its height. */
  plumbLine(time) {
    const [before, after, fraction] = between(time, this.frames, this.cuts);
    const [x, y, z] = mix(row(this.root, before, 3), row(this.root, after, 3), fraction);
    const upright = { worldFromSolid: [1, 0, 0, 0], colour: this.colour };
    return [
      { ...upright, centre: [x, y, z / 2], core: [0, 0, Math.abs(z) / 2], radius: this.style.WIRE_RADIUS },
      { ...upright, centre: [x, y, 0], core: [0, 0, 0], radius: 0.03 },
    ];
  }

  /** What the renderer is to draw of it. */
  layers(replayTime) {
    const time = this.stays ? clamp(replayTime - this.start, 0, this.frames - 1) : replayTime - this.start;
    if (!this.visible || time < 0 || time >= this.frames || this.shown?.[Math.floor(time)] === 0) return [];
    const opacity = this.faint?.[Math.floor(time)] ? this.style.FAINT_OPACITY : this.opacity;
    const layers = [{ solids: this.solids(time), opacity, castsShadow: opacity === 1 }];
    if (this.trail) layers.push({ solids: this.path(time), opacity: this.opacity, castsShadow: false });
    if (this.trail && this.alone) layers.push({ solids: this.plumbLine(time), opacity: 0.4, castsShadow: false });
    return layers;
  }
}
