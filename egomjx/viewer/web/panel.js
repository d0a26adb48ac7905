// The words on the page. Names and notes are the user's, so they are only ever set as text.

const SMALL_WINDOW = 720; // Pixels, as in page.css.

const byId = (id) => document.getElementById(id);
const cssColour = (rgb) => `rgb(${rgb.join(" ")})`;

function append(parent, tag, textContent = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent }));
}

/** As minutes, seconds and tenths. */
function clock(seconds) {
  const tenths = Math.round(seconds * 10);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

function fillPanel({ name, frames, fps, figures, caveats, warnings, assumptions, style }) {
  for (const key of ["INK", "BACKDROP", "ALERT"]) {
    document.body.style.setProperty(`--${key.toLowerCase()}`, cssColour(style[key]));
  }
  if (name) document.title = `${name} · egomjx`;
  byId("name").textContent = name || "egomjx";
  byId("length").textContent = `${frames.toLocaleString("en")} frame${frames > 1 ? "s" : ""} at ${fps} a second`;
  byId("caveats").textContent = caveats.join(" ");
  for (const { label, text, always_shown: alwaysShown, alert, meaning } of figures) {
    const line = Object.assign(append(byId(alwaysShown ? "always" : "figures"), "div"), { title: meaning });
    append(line, "dt", label);
    append(line, "dd", text).classList.toggle("alert", alert);
    if (meaning) for (const [tag, words] of [["dt", label], ["dd", meaning]]) append(byId("meanings"), tag, words);
  }
  byId("more").hidden = !byId("figures").children.length;
  byId("explained").hidden = !byId("meanings").children.length;
  fillNotes(byId("warnings"), warnings);
  fillNotes(byId("assumptions"), assumptions);
  byId("input").hidden = !warnings.length && !assumptions.length;
  // In a small window they would take the body's room. Their headings still show, and warnings are never folded.
  byId("more").open = byId("assumptions").open = innerWidth > SMALL_WINDOW;
}

function fillNotes(section, notes) {
  section.hidden = !notes.length;
  section.querySelector("h2").append(` (${notes.length})`);
  for (const note of notes) {
    const line = append(section.querySelector("ul"), "li");
    // A flag must not be broken at its hyphens.
    note.split(/(--[a-z][a-z-]*)/).forEach((piece, i) => append(line, i % 2 ? "code" : "span", piece));
  }
}

/** A switch for the things of each label, where there is a choice, and one for all of a forecast's other samples. */
function fillLegend(things, changed) {
  const labels = [...new Set(things.length > 1 ? things.map((thing) => thing.label) : [])];
  const groups = labels.map((label) => [label, things.filter((thing) => thing.label === label)]);
  const samples = things.filter((thing) => thing.sample);
  if (samples.length > 1) {
    groups.splice(labels.indexOf(samples[0].label), 0, ["All other samples", samples]);
  }
  const shown = (group) => group.some((thing) => thing.visible);
  const refresh = () => buttons.forEach((button, i) => button.setAttribute("aria-pressed", shown(groups[i][1])));
  const buttons = groups.map(([label, group]) => {
    const button = Object.assign(append(byId("legend"), "button", label), { title: "Show or hide" });
    const [first, last] = [group[0], group.at(-1)].map((thing) => cssColour(thing.colour));
    button.style.setProperty("--colour", `linear-gradient(90deg, ${first} 50%, ${last} 0)`);
    button.addEventListener("click", () => {
      const visible = !shown(group);
      for (const thing of group) thing.visible = visible;
      refresh();
      changed();
    });
    return button;
  });
  refresh();
}

function showProblem(text) {
  Object.assign(byId("problem"), { textContent: text, hidden: !text });
}
