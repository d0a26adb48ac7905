// Turns a force into an arrow of solids, and into words.

const TIP_BEADS = 12; // There are only rounded boxes, so a cone is a row of shrinking balls.

class Arrow {
  /** Its tails are packed as millimetres from the root of `body`. */
  constructor(packed, style, body) {
    Object.assign(this, packed, { style, body, visible: true });
    this.tail = unpack(packed.tail, Int16Array);
    this.force = unpack(packed.force, Int16Array);
  }

  /** In newtons, or null where it is not drawn. A force is never blended between frames. */
  at(replayTime) {
    const frame = Math.floor(replayTime) - this.body.start;
    return this.visible && frame >= 0 && !this.body.faint?.[frame] ? row(this.force, frame, 3) : null;
  }

  words(replayTime) {
    const force = this.at(replayTime);
    return force ? `${this.name} ${Math.round(Math.hypot(...force))} N` : "";
  }

  layers(replayTime) {
    const { style, colour } = this;
    const reach = times(this.at(replayTime) ?? [0, 0, 0], this.metresPerNewton);
    const length = Math.hypot(...reach);
    if (length < style.SHORTEST_ARROW) return [];
    const frame = Math.floor(replayTime) - this.body.start;
    const tail = add(row(this.body.root, frame, 3), times(row(this.tail, frame, 3), 0.001));
    const along = (metres) => add(tail, times(reach, metres / length));
    const tip = Math.min(style.ARROW_TIP, length);
    const solids = Array.from({ length: TIP_BEADS }, (_, bead) => {
      const back = (tip * (bead + 1)) / TIP_BEADS;
      return { centre: along(length - back), worldFromSolid: [1, 0, 0, 0], core: [0, 0, 0], radius: back / 3.5, colour };
    });
    if (length > tip) solids.push(rod(tail, along(length - tip), style.ARROW_RADIUS, colour));
    return [{ solids, opacity: 1, castsShadow: false, onTop: true }];
  }
}
