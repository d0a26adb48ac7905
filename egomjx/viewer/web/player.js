// Time, the controls, and starting up. Nothing is drawn while nothing changes.

const LONGEST_STEP = 0.5; // s. A tab that was hidden carries on from where it was.

class Player {
  constructor(data) {
    const { frames, fps, resets, style, spans, present, body } = data;
    Object.assign(this, { fps, resets, style, spans, present, last: frames - 1, time: 0, playing: false });
    this.actors = data.actors.map((packed, index) => new Actor(packed, style, body === null && index === 0));
    this.arrows = data.arrows.map((packed) => new Arrow(packed, style, this.actors[body]));
    this.orbit = new Orbit(byId("stage"), data.shot, () => this.redraw());
    fillPanel(data);
    fillLegend([...this.actors, ...this.arrows], () => this.redraw());
    markTimeline(data, (frame) => this.goTo(frame));
    this.connectStage(data.mesh, data.shot.sun);
    this.connectControls();
    if (!this.followAddress()) this.play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
  }

  connectStage(mesh, sun) {
    const stage = byId("stage");
    const start = () => {
      const gl = stage.getContext("webgl2");
      showProblem(gl ? "" : "This page needs WebGL 2. Turn it on, or write an .mp4 instead.");
      this.renderer = gl && new Renderer(gl, mesh, this.style, sun);
      this.redraw();
    };
    stage.addEventListener("webglcontextlost", (event) => event.preventDefault()); // That asks for it back.
    stage.addEventListener("webglcontextrestored", start);
    new ResizeObserver(() => this.redraw()).observe(stage);
    start();
  }

  connectControls() {
    byId("scrub").max = this.last;
    byId("scrub").addEventListener("input", (event) => this.goTo(event.target.valueAsNumber));
    byId("play").addEventListener("click", () => this.play(!this.playing));
    byId("restore").addEventListener("click", () => this.orbit.restore());
    byId("clock").style.minWidth = `${2 * clock(this.last / this.fps).length + 1}ch`;
    addEventListener("hashchange", () => this.followAddress());
    // Space works a control only for someone who tabbed to it. One that was clicked has the focus by accident.
    let tabbed = false;
    addEventListener("pointerdown", () => (tabbed = false), true);
    addEventListener("keydown", (event) => {
      tabbed ||= event.key === "Tab";
      const action = this.keyAction(event);
      const onControl = event.key === " " && event.target.matches("button, summary, select");
      if (!action || (onControl && tabbed) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      if (onControl) event.target.blur(); // Some browsers would click it as the key comes up.
      action();
    });
  }

  keyAction({ key, shiftKey }) {
    const [frame, step, speed] = [Math.floor(this.time), shiftKey ? this.fps : 1, byId("speed")];
    const shiftSpeed = (by) => (speed.selectedIndex = clamp(speed.selectedIndex + by, 0, speed.length - 1));
    const drag = (right, down) => (shiftKey ? this.orbit.panBy(right, down) : this.orbit.turn(right, down));
    return {
      " ": () => this.play(!this.playing),
      ArrowLeft: () => this.goTo(frame - step),
      ArrowRight: () => this.goTo(frame + step),
      ArrowUp: () => shiftSpeed(1),
      ArrowDown: () => shiftSpeed(-1),
      Home: () => this.goTo(0),
      End: () => this.goTo(this.last),
      r: () => this.goTo(this.resets.find((reset) => reset > frame) ?? this.resets[0] ?? frame),
      a: () => drag(30, 0),
      d: () => drag(-30, 0),
      w: () => drag(0, 20),
      s: () => drag(0, -20),
      "+": () => this.orbit.zoomBy(0.8),
      "=": () => this.orbit.zoomBy(0.8),
      "-": () => this.orbit.zoomBy(1.25),
      0: () => this.orbit.restore(),
    }[key.length === 1 ? key.toLowerCase() : key];
  }

  /** Goes to the frame that the address names, if it names one. */
  followAddress() {
    const named = /^#frame=(\d+)$/.exec(location.hash);
    if (named) this.goTo(Number(named[1]));
    return Boolean(named);
  }

  goTo(frame) {
    this.time = clamp(frame, 0, this.last);
    this.play(false);
  }

  play(playing) {
    Object.assign(this, { playing, time: Math.floor(this.time), drawnAt: undefined });
    byId("play").setAttribute("aria-label", playing ? "Pause" : "Play");
    this.redraw();
  }

  redraw() {
    this.request ??= requestAnimationFrame((now) => {
      this.request = undefined;
      if (this.playing) {
        const seconds = Math.min((now - (this.drawnAt ?? now)) / 1000, LONGEST_STEP);
        this.time = (this.time + seconds * this.fps * byId("speed").value) % (this.last + 1);
        this.drawnAt = now;
        this.redraw();
      }
      this.draw();
    });
  }

  draw() {
    const { time, fps, last } = this;
    const frame = Math.floor(time);
    byId("scrub").value = frame;
    byId("scrub").style.setProperty("--played", `${(100 * frame) / Math.max(last, 1)}%`);
    byId("time").textContent = `${clock(frame / fps)} / ${clock(last / fps)}`;
    byId("frame").textContent = `frame ${frame}`;
    byId("flash").hidden = !this.resets.some((reset) => frame >= reset && frame < reset + this.style.RESET_FLASH);
    announce([...announcements(this, frame), ...this.arrows.map((arrow) => [arrow.words(time), arrow.colour])]);
    const layers = [...this.actors, ...this.arrows].flatMap((thing) => thing.layers(time));
    this.renderer?.draw(this.orbit.view(time), layers);
  }
}

const player = new Player(JSON.parse(byId("data").textContent));
byId("data").remove(); // Tens of megabytes, for a long motion.
