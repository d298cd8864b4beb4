// Turns the mouse, fingers and keys into `pan(east, south)`, `zoom(factor, at)`, `click(at)` and `hover(at)`. `zoom`
// returns whether it did anything.

// A pointer that moves less, in pixels, has clicked.
const DRAG = 5;
const KEY_STEP = 60;

function followGestures(canvas, { pan, zoom, click, hover }) {
  const placeOf = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const pointers = new Map();
  let moved = 0;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.isTrusted) canvas.setPointerCapture(event.pointerId);
    moved = pointers.size ? DRAG : 0;
    pointers.set(event.pointerId, placeOf(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), placeOf(event)];
    if (!before) return hover(now);
    const [east, south] = [now[0] - before[0], now[1] - before[1]];
    const other = [...pointers].find(([id]) => id != event.pointerId)?.[1];
    const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    pointers.set(event.pointerId, now);
    moved += Math.hypot(east, south);
    other ? zoom(apart(now) / apart(before), other) : pan(east, south);
  });
  for (const ending of ["pointerup", "pointercancel"]) canvas.addEventListener(ending, (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("click", (event) => {
    if (moved < DRAG) click(placeOf(event));
    moved = 0;
  });
  // With the whole map in view, the wheel goes on to scroll the page.
  const turn = (event) => zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), placeOf(event)) && event.preventDefault();
  canvas.addEventListener("wheel", turn, { passive: false });
  const keys = {
    ArrowLeft: () => pan(KEY_STEP, 0),
    ArrowRight: () => pan(-KEY_STEP, 0),
    ArrowUp: () => pan(0, KEY_STEP),
    ArrowDown: () => pan(0, -KEY_STEP),
    "+": () => zoom(1.5),
    "=": () => zoom(1.5),
    "-": () => zoom(1 / 1.5),
  };
  canvas.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
    keys[event.key]();
    event.preventDefault();
  });
}
