// The camera: it follows the shot that camera.py planned, turned and zoomed by mouse, touch or keys.

const TURN_PER_PIXEL = 0.006; // rad
const ZOOM_PER_PIXEL = 0.0015; // Of the wheel's travel, as a logarithm.
const PIXELS_PER_LINE = 30; // For wheels that count in lines.
const ELEVATIONS = [-0.15, 1.55]; // rad: from about floor level to overhead.
const ZOOMS = [0.3, 10];

class Orbit {
  constructor(canvas, shot, changed) {
    Object.assign(this, { shot, changed });
    this.targets = unpack(shot.target, Float64Array);
    this.reaches = unpack(shot.reach, Float32Array);
    this.cuts = new Set(shot.cuts);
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
      if (pointers.size === 1) this.turn(...moved);
      else if (before && spread()) this.zoomBy(before / spread());
    });
    for (const type of ["pointerup", "pointercancel"]) {
      canvas.addEventListener(type, (event) => pointers.delete(event.pointerId));
    }
    const wheel = (event) => {
      event.preventDefault();
      this.zoomBy(Math.exp(event.deltaY * (event.deltaMode ? PIXELS_PER_LINE : 1) * ZOOM_PER_PIXEL));
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
    canvas.addEventListener("dblclick", () => this.restore());
  }

  restore() {
    Object.assign(this, { azimuth: this.shot.azimuth, elevation: this.shot.elevation, zoom: 1 });
    this.changed();
  }

  /** By a drag of so many pixels. */
  turn(right, down) {
    this.azimuth -= right * TURN_PER_PIXEL;
    this.elevation = clamp(this.elevation + down * TURN_PER_PIXEL, ...ELEVATIONS);
    this.changed();
  }

  zoomBy(factor) {
    this.zoom = clamp(this.zoom * factor, ...ZOOMS);
    this.changed();
  }

  /** The view at a time, which is counted in frames. */
  view(time) {
    const [before, after, fraction] = between(time, this.reaches.length, this.cuts);
    const { fieldOfView } = this.shot;
    const target = mix(row(this.targets, before, 3), row(this.targets, after, 3), fraction);
    const [reach] = mix([this.reaches[before]], [this.reaches[after]], fraction);
    const distance = (this.zoom * reach) / Math.sin(fieldOfView / 2);
    const aboveFloor = Math.asin(clamp((0.05 - target[2]) / distance, -1, 1));
    return { target, distance, fieldOfView, azimuth: this.azimuth, elevation: Math.max(this.elevation, aboveFloor) };
  }
}
