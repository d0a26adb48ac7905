// What is marked along the timeline, and announced in the picture as the time passes it.

function markTimeline({ resets, spans, present, frames }, goTo) {
  const place = (frame) => (100 * Math.min(frame, frames - 1)) / Math.max(frames - 1, 1);
  const mark = (parent, frame, title, text = "") => {
    const button = Object.assign(append(parent, "button", text), { title, tabIndex: -1 });
    button.style.left = `${place(frame)}%`;
    button.addEventListener("click", () => goTo(frame));
    return button;
  };
  for (const frame of resets) mark(byId("marks"), frame, `Reset at frame ${frame}`);
  // Each kind of span has a lane of its own.
  for (const label of new Set(spans.map((span) => span.label))) {
    const lane = append(byId("spans"), "div");
    for (const { colour, start, stop } of spans.filter((span) => span.label === label)) {
      const bar = mark(lane, start, `${label}: frames ${start} to ${stop - 1}`, label);
      bar.style.width = `${place(stop) - place(start)}%`;
      bar.style.setProperty("--colour", cssColour(colour));
    }
  }
  byId("present").hidden = !present;
  byId("present").style.setProperty("--place", place(present) / 100);
}

/** The state of things at a frame, as [words, colour] pairs. */
function announcements({ spans, present, fps, style }, frame) {
  const current = spans.filter(({ announced, start, stop }) => announced && start <= frame && frame < stop);
  const since = (start) => (present && start === present ? ` +${((frame + 1 - start) / fps).toFixed(1)} s` : "");
  const said = current.map(({ label, colour, start }) => [label + since(start), colour]);
  return frame < present ? [["Past", style.INK], ...said] : said;
}

function announce(said) {
  byId("status").replaceChildren();
  for (const [words, colour] of said.filter(([words]) => words)) {
    append(byId("status"), "span", words).style.setProperty("--colour", cssColour(colour));
  }
}
