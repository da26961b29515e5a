// The page's elements. Text only ever goes in as text, never as markup.

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/**
 * @param {string} kind A tag's name, and perhaps a class after a dot.
 * @param {...(Node | string)} children
 */
export function element(kind, ...children) {
  const [tag, className] = kind.split(".");
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/**
 * What has not changed is left alone, so that a reader can select it.
 * @param {string} id
 * @param {(Node | string)[]} children
 */
export function fill(id, ...children) {
  const target = byId(id);
  const draft = /** @type {HTMLElement} */ (target.cloneNode());
  draft.append(...children);
  if (!draft.isEqualNode(target)) target.replaceChildren(...draft.childNodes);
}

/**
 * @param {string} id
 * @param {unknown} isShown
 */
export function showIf(id, isShown) {
  byId(id).hidden = !isShown;
}

/**
 * Clears a canvas, and gives a pen that draws sharply in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 */
export function penFor(canvas) {
  const ratio = Math.min(devicePixelRatio, 2);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) =>
    Math.round(side * ratio),
  );
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width / ratio, height / ratio);
  pen.beginPath();
  pen.font = "13px system-ui, sans-serif";
  pen.lineJoin = "round";
  return pen;
}
