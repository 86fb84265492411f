// Mouse, fingers and keys on the map.

const ARROWS = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const ZOOM_IN = 2, ZOOM_OUT = 0.5, ZOOM_ALL = 1e-9;
const ZOOM_KEYS = { "+": ZOOM_IN, "=": ZOOM_IN, "-": ZOOM_OUT, 0: ZOOM_ALL };
const CLICK_PIXELS = 8; // a finger never stays quite still

/** Calls `pointed(cell or null)`, `chosen({ cell or null, at })` and `moved()`. */
function listen(map, { pointed, chosen, moved }) {
  const { canvas } = map, pressed = new Map(); // the pixel of each finger or mouse that is down
  let travelled = 0; // in pixels, since the press
  const on = (target, type, handle) =>
    target.addEventListener(type, (event) => map.values && handle(event), { passive: false });
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  const pixelOf = ({ clientX, clientY }) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };
  const zoom = (factor, pixel) => {
    map.zoomBy(factor, pixel);
    pointed(pixel ? map.cellAt(pixel) : null);
    moved();
  };

  on(canvas, "pointerdown", (event) => {
    if (event.button) return;
    travelled = pressed.size ? Infinity : 0; // a second finger is never a click
    pressed.set(event.pointerId, pixelOf(event));
    canvas.setPointerCapture(event.pointerId);
  });
  on(canvas, "pointermove", (event) => {
    const now = pixelOf(event), before = pressed.get(event.pointerId);
    if (!before) return pointed(map.cellAt(now));
    pressed.set(event.pointerId, now);
    travelled += apart(now, before);
    const otherFinger = [...pressed.values()].find((pixel) => pixel !== now);
    if (otherFinger) return zoom(apart(now, otherFinger) / Math.max(apart(before, otherFinger), 1), otherFinger);
    map.look(map.zoom, map.x - (now[0] - before[0]) / map.cellWidth, map.y + (now[1] - before[1]) / map.cellHeight);
    moved();
  });
  on(canvas, "pointerup", (event) => {
    const cell = map.cellAt(pixelOf(event));
    pointed(cell);
    if (pressed.has(event.pointerId) && travelled < CLICK_PIXELS) chosen({ cell, at: map.fromPixel(pixelOf(event)) });
  });
  canvas.addEventListener("lostpointercapture", (event) => pressed.delete(event.pointerId));
  on(canvas, "pointerleave", (event) => {
    if (event.pointerType !== "touch") pointed(null);
  });
  on(canvas, "wheel", (event) => {
    if (map.zoom === 1 && event.deltaY > 0) return; // the page scrolls on
    event.preventDefault();
    const doublings = -event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 0.004 : 0.1);
    zoom(2 ** clamp(doublings, -1, 1), pixelOf(event));
  });
  on(byId("zoom-in"), "click", () => zoom(ZOOM_IN));
  on(byId("zoom-out"), "click", () => zoom(ZOOM_OUT));
  on(byId("zoom-all"), "click", () => zoom(ZOOM_ALL));

  on(canvas, "keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const cellHolding = ([x, y]) => map.grid.cell(Math.floor(y), Math.floor(x));
    const from = map.cursor ?? cellHolding(map.marks.at(-1)?.at ?? []) ?? cellHolding([map.x, map.y]);
    if (event.key in ARROWS) {
      const [up, right] = ARROWS[event.key].map((step) => step * (event.shiftKey ? 10 : 1));
      const { rows, columns } = map.grid;
      map.cursor = { row: clamp(from.row + up, 0, rows - 1), column: clamp(from.column + right, 0, columns - 1) };
      map.reveal(map.cursor);
      map.draw();
      pointed(map.cursor);
      moved();
    } else if (event.key in ZOOM_KEYS) zoom(ZOOM_KEYS[event.key], map.toPixel(middleOf(from)));
    else if (event.key === "Enter" || event.key === " ") chosen({ cell: from, at: middleOf(from) });
    else return;
    event.preventDefault();
  });
  on(canvas, "blur", () => {
    map.cursor = null;
    map.draw();
  });
}
