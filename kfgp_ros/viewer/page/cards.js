// The words beside the map: the summary, the model, and a report's notes.

import { element, fill, showIf } from "./dom.js";

/** @param {string} text */
export function capitalised(text) {
  // A source's or a topic's name keeps its spelling, and so does an acronym such as pH.
  return /^[a-z]+( |$)/.test(text) ? text[0].toUpperCase() + text.slice(1) : text;
}

/** @param {Facts["summary"]} summary */
export function showSummary(summary) {
  showIf("summary", summary);
  if (!summary) return;
  const rows = summary.rows.map(({ label, figure, place }) => {
    const typeset = figure
      .replace(/\bm2 \(/, "m² (")
      .replace(/\bm3 \(/, "m³ (")
      .replace(" x m", " × m");
    const cut = typeset.lastIndexOf(" (");
    const figures = [
      element("strong", typeset.slice(0, cut)),
      " ",
      element("span", typeset.slice(cut + 1)),
    ];
    if (!figure) return element("p", element("small", label));
    return element("p", `${capitalised(label)}: `, ...figures, element("small", place));
  });
  const about = element("small", `${summary.when}; 90 % intervals`);
  fill("summary", element("h2", "Summary", about), ...rows);
}

/** @param {Note | null} model */
export function showModel(model) {
  showIf("model", model);
  if (!model) return;
  const items = model.lines.map((line) => element("li", line));
  fill("model", element("h2", model.heading), element("ul", ...items));
}

/** @param {Note[]} notes */
export function showNotes(notes) {
  const paragraph = (/** @type {string} */ line) =>
    element(line.startsWith(" ") ? "p.inner" : "p", line.trim());
  const sections = notes.map(({ heading, lines }) =>
    element("section", element("h2", heading), ...lines.map(paragraph)),
  );
  fill("notes", ...sections);
}
