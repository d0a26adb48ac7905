// The camera: it follows the shot that camera.py planned, turned, panned and zoomed by mouse, touch or keys.

const TURN_PER_PIXEL = 0.006; // rad
const ZOOM_PER_PIXEL = 0.0015; // Of the wheel's travel, as a logarithm.
const PIXELS_PER_LINE = 30; // For wheels that count in lines.
const ELEVATIONS = [-0.15, 1.55]; // rad: from about floor level to overhead.
const ZOOMS = [0.3, 10];
const PAN_BUTTONS = 2 | 4; // A mouse's right and middle ones.

class Orbit {
  constructor(canvas, shot, changed) {
    Object.assign(this, { canvas, shot, changed });
    this.targets = unpack(shot.target, Float64Array);
    this.reaches = unpack(shot.reach, Float32Array);
    this.cuts = new Set(shot.cuts);
    this.reach = this.reaches[0];
    this.restore();

    const pointers = new Map();
    const spread = () => Math.hypot(...subtract(...pointers.values()));
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, [event.clientX, event.clientY]);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!pointers.has(event.pointerId)) return;
      const place = [event.clientX, event.clientY];
      const moved = subtract(place, pointers.get(event.pointerId));
      const before = pointers.size === 2 ? spread() : 0;
      pointers.set(event.pointerId, place);
      if (pointers.size > 1) this.panBy(...times(moved, 1 / pointers.size));
      else if (event.shiftKey || event.buttons & PAN_BUTTONS) this.panBy(...moved);
      else this.turn(...moved);
      if (before && spread()) this.zoomBy(before / spread());
    });
    for (const type of ["pointerup", "pointercancel"]) {
      canvas.addEventListener(type, (event) => pointers.delete(event.pointerId));
    }
    const wheel = (event) => {
      event.preventDefault();
      this.zoomBy(Math.exp(event.deltaY * (event.deltaMode ? PIXELS_PER_LINE : 1) * ZOOM_PER_PIXEL));
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
    canvas.addEventListener("contextmenu", (event) => event.preventDefault());
    canvas.addEventListener("dblclick", () => this.restore());
  }

  restore() {
    Object.assign(this, { azimuth: this.shot.azimuth, elevation: this.shot.elevation, zoom: 1, pan: [0, 0, 0] });
    this.changed();
  }

  /** By a drag of so many pixels. */
  turn(right, down) {
    this.azimuth -= right * TURN_PER_PIXEL;
    this.elevation = clamp(this.elevation + down * TURN_PER_PIXEL, ...ELEVATIONS);
    this.changed();
  }

  /** By a drag of so many pixels, which the subject follows. The camera goes on following it from there. */
  panBy(right, down) {
    const pixels = Math.min(this.canvas.clientWidth, this.canvas.clientHeight);
    const metresPerPixel = (2 * this.distance * Math.tan(this.shot.fieldOfView / 2)) / pixels;
    const across = direction(this.azimuth + Math.PI / 2, 0);
    const up = direction(this.azimuth, this.elevation + Math.PI / 2);
    this.pan = add(this.pan, times(subtract(times(up, down), times(across, right)), metresPerPixel));
    this.changed();
  }

  get distance() {
    return (this.zoom * this.reach) / Math.sin(this.shot.fieldOfView / 2);
  }

  zoomBy(factor) {
    this.zoom = clamp(this.zoom * factor, ...ZOOMS);
    this.changed();
  }

  /** The view at a time, which is counted in frames. */
  view(time) {
    const [before, after, fraction] = between(time, this.reaches.length, this.cuts);
    const target = mix(row(this.targets, before, 3), row(this.targets, after, 3), fraction);
    [this.reach] = mix([this.reaches[before]], [this.reaches[after]], fraction);
    const { pan, distance, azimuth } = this;
    const elevation = Math.max(this.elevation, Math.asin(clamp((0.05 - target[2] - pan[2]) / distance, -1, 1)));
    return { target, pan, distance, azimuth, elevation, fieldOfView: this.shot.fieldOfView };
  }
}
