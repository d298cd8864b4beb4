// Draws a scene on a canvas. The sizes are in pixels, and are matters of appearance only.

// The name, colour and width of a direction at each level.
const LEVELS = [
  ["idle", "#dde1e7", 1],
  ["under 30% busy", "#a3adba", 1],
  ["30 to 60%", "#e3c04b", 2],
  ["60 to 90%", "#ec8a2f", 3],
  ["congested", "#c8372d", 4],
  ["failed", "#1c2430", 2],
];
const CHOSEN = "#7a3ff2";
// A group opens once its disc has this radius.
const OPEN_RADIUS = 110;
// Laying out more groups in one frame would make it jerk.
const LAYOUTS_PER_FRAME = 2;
// The most nodes that are named: where few are in view, and where many are.
const MAX_LABELS = [60, 22];
// Labels keep off each other and off nodes, on a grid of cells this large.
const CELL = 6;

// Only greens, blues and violets, which no load has.
const domainColour = (domain) => `hsl(${150 + ((60 + domain * 53) % 130)} 55% ${32 + (domain % 3) * 12}%)`;

// Where everything is on the screen. The nodes of a closed group are at its middle.
function project({ layout }, view) {
  const onScreen = ([x, y]) => [(x - view.middle[0]) * view.scale + view.size[0] / 2, (y - view.middle[1]) * view.scale + view.size[1] / 2];
  const isNear = (at, margin) => at.every((own, axis) => own > -margin && own < view.size[axis] + margin);
  let layouts = 0;
  const discs = layout.groups.map((group) => {
    const [at, radius] = [onScreen(group.middle), group.radius * view.scale];
    const isVisible = isNear(at, radius);
    const wantsOpen = isVisible && radius >= Math.min(OPEN_RADIUS, view.size[0] / 4);
    if (wantsOpen && !group.isLaidOut && layouts++ < LAYOUTS_PER_FRAME) layOutInside(layout, group);
    return { at, radius: Math.max(radius, 3), isVisible, isOpen: wantsOpen && group.isLaidOut };
  });
  const isOpen = (node) => !layout.groupOf || discs[layout.groupOf[node]].isOpen;
  const spots = layout.points.map((point, node) => (isOpen(node) ? onScreen(point) : discs[layout.groupOf[node]].at));
  const nodes = upTo(spots.length).filter((node) => isOpen(node) && isNear(spots[node], 10));
  const radius = Math.min(Math.max(Math.sqrt((view.size[0] * view.size[1]) / (nodes.length || 1)) / 14, 1.5), 7);
  return { discs, spots, nodes, radius, isOpen, isUnfinished: layouts > LAYOUTS_PER_FRAME };
}

// A link's two ends on the screen. Parallel links lie side by side.
function segmentOf(scene, { spots }, link) {
  const ends = scene.atlas.links[link];
  const [[ax, ay], [bx, by]] = [spots[ends[0]], spots[ends[1]]];
  const lane = scene.lanes[link];
  const aside = lane && ((lane % 2 == ends[0] < ends[1] ? 6 : -6) * Math.ceil(lane / 2)) / (Math.hypot(bx - ax, by - ay) || 1);
  const [east, south] = [aside * (ay - by), aside * (bx - ax)];
  return [ax + east, ay + south, bx + east, by + south];
}

function visibleSegments(scene, frame, [width, height]) {
  const segments = [];
  scene.atlas.links.forEach((ends, link) => {
    if (!frame.isOpen(ends[0]) && !frame.isOpen(ends[1]) && !scene.standsForBundle.has(link)) return;
    const [ax, ay, bx, by] = segmentOf(scene, frame, link);
    const isOutside = Math.max(ax, bx) < 0 || Math.min(ax, bx) > width || Math.max(ay, by) < 0 || Math.min(ay, by) > height;
    if (!isOutside) segments.push({ link, ax, ay, bx, by });
  });
  return segments;
}

// The half of a link that leaves a node shows the direction that leaves it, and ends in an arrow if there is room.
function drawLinks(pen, scene, segments) {
  const lines = LEVELS.map(() => new Path2D());
  const marks = LEVELS.map(() => new Path2D());
  for (const { link, ax, ay, bx, by } of segments) {
    const [x, y, length] = [(ax + bx) / 2, (ay + by) / 2, Math.hypot(bx - ax, by - ay)];
    for (const side of [0, 1]) {
      const level = scene.levels[2 * link + side];
      const [fromX, fromY] = side ? [bx, by] : [ax, ay];
      const hasArrow = level > IDLE && level < FAILED && length > 44 && (level > 1 || segments.length < 80);
      const size = hasArrow ? 5 + LEVELS[level][2] : 0;
      const [east, south] = [x - fromX, y - fromY].map((own) => (2 * own * size) / (length || 1));
      lines[level].moveTo(fromX, fromY);
      lines[level].lineTo(x - east, y - south);
      if (!hasArrow) continue;
      marks[level].moveTo(x, y);
      marks[level].lineTo(x - east + south / 2, y - south - east / 2);
      marks[level].lineTo(x - east - south / 2, y - south + east / 2);
    }
    if (scene.down.has(link)) addCross(marks[FAILED], x, y, 5);
  }
  LEVELS.forEach(([, colour, width], level) => {
    pen.strokeStyle = pen.fillStyle = colour;
    // Among thousands of links, wide ones would hide the rest.
    pen.lineWidth = segments.length > 2000 ? Math.ceil(width / 2) : width;
    pen.setLineDash(level == FAILED ? [4, 4] : []);
    pen.stroke(lines[level]);
    pen.setLineDash([]);
    level == FAILED ? pen.stroke(marks[level]) : pen.fill(marks[level]);
  });
}

function addCross(path, x, y, size) {
  for (const slope of [size, -size]) path.moveTo(x - size, y - slope), path.lineTo(x + size, y + slope);
}

function drawDisc(pen, [x, y], radius, fill, stroke, width) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  if (fill) (pen.fillStyle = fill), pen.fill();
  if (stroke) (pen.strokeStyle = stroke), (pen.lineWidth = width), pen.stroke();
}

function drawNodes(pen, { atlas, within, hasFailed }, { discs, nodes, spots, radius }) {
  discs.forEach((disc, group) => {
    const [, colour, width] = LEVELS[within[group]];
    if (disc.isVisible && !disc.isOpen) drawDisc(pen, disc.at, disc.radius, "#e4edf7", colour, width + 1);
  });
  for (const node of nodes) {
    const colour = atlas.within ? LEVELS[levelOf(atlas, ...atlas.within[node])][1] : domainColour(atlas.domain_of[node]);
    drawDisc(pen, spots[node], radius, hasFailed[node] ? "#fff" : colour, hasFailed[node] && LEVELS[FAILED][1], 1.5);
  }
}

function drawChoice(pen, scene, frame, { links, nodes }) {
  const path = new Path2D();
  for (const [ax, ay, bx, by] of links.map((link) => segmentOf(scene, frame, link))) path.moveTo(ax, ay), path.lineTo(bx, by);
  Object.assign(pen, { strokeStyle: CHOSEN, lineWidth: 10, lineCap: "round", globalAlpha: 0.45 });
  pen.stroke(path);
  Object.assign(pen, { lineCap: "butt", globalAlpha: 1 });
  for (const node of nodes) drawDisc(pen, frame.spots[node], frame.radius + 4, null, CHOSEN, 2.5);
}

// Returns the names that it wrote.
function drawLabels(pen, scene, frame, [width, height], chosen) {
  const columns = Math.ceil(width / CELL) + 1;
  const taken = new Uint8Array(columns * (Math.ceil(height / CELL) + 1));
  const cell = (x, y) => Math.floor(y / CELL) * columns + Math.floor(x / CELL);
  const closed = upTo(frame.discs.length).filter((group) => frame.discs[group].isVisible && !frame.discs[group].isOpen);
  for (const node of frame.nodes) taken[cell(...frame.spots[node])] = 1;
  for (const { at: [x, y], radius } of closed.map((group) => frame.discs[group])) {
    for (const row of [-radius, 0, radius]) if (x > radius && y > radius) taken.fill(1, cell(x - radius, y + row), cell(x + radius, y + row) + 1);
  }
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle", lineJoin: "round" });
  Object.assign(pen, { strokeStyle: "#fff", fillStyle: "#3c4756", lineWidth: 3 });
  const written = [];
  const write = (name, [x, y], offsets, isForced) => {
    const half = 3.2 * name.length + 1;
    for (const middle of offsets.map((offset) => y + offset)) {
      if (x < half || x > width - half || middle < 7 || middle > height - 7) continue;
      const rows = [-5, 0, 5].map((row) => taken.subarray(cell(x - half, middle + row), cell(x + half, middle + row) + 1));
      if (!isForced && rows.some((row) => row.includes(1))) continue;
      rows.forEach((row) => row.fill(1));
      pen.strokeText(name, x, middle);
      pen.fillText(name, x, middle);
      return written.push(name);
    }
  };
  const gap = Math.max(frame.radius, CELL) + 6;
  for (const node of chosen.filter(frame.isOpen)) write(scene.atlas.nodes[node], frame.spots[node], [-gap - 3], true);
  frame.discs.forEach(({ at, radius, isOpen }, group) => isOpen && write(scene.layout.groups[group].name, at, [-radius - 8]));
  for (const group of closed.sort((a, b) => scene.within[b] - scene.within[a])) {
    const { at, radius } = frame.discs[group];
    const fitsInside = radius > 3.2 * scene.layout.groups[group].name.length + 3;
    write(scene.layout.groups[group].name, at, [fitsInside ? 0 : -radius - CELL - 4], fitsInside);
  }
  const visible = new Set(frame.nodes);
  const wanted = scene.labelOrder.filter((node) => visible.has(node) && !chosen.includes(node));
  const most = written.length + MAX_LABELS[+(wanted.length > MAX_LABELS[0])];
  for (const node of wanted) if (written.length < most) write(scene.atlas.nodes[node], frame.spots[node], [-gap, gap]);
  return written;
}

// Returns what is where on the screen.
function draw(pen, scene, view, choice) {
  const frame = project(scene, view);
  pen.clearRect(0, 0, ...view.size);
  for (const disc of frame.discs) if (disc.isOpen) drawDisc(pen, disc.at, disc.radius, "#f5f8fc", "#dfe3e9", 1);
  frame.segments = visibleSegments(scene, frame, view.size);
  drawChoice(pen, scene, frame, choice);
  drawLinks(pen, scene, frame.segments);
  drawNodes(pen, scene, frame);
  frame.labels = drawLabels(pen, scene, frame, view.size, choice.nodes);
  return frame;
}

// What is drawn at a point of the screen: a node, a closed group, a link, or nothing.
function pick(frame, [x, y]) {
  const nearest = (items, distance, reach) => items.reduce((best, item) => (distance(item) < reach ? ((reach = distance(item)), item) : best), null);
  const from = ([east, south]) => Math.hypot(east - x, south - y);
  const node = nearest(frame.nodes, (own) => from(frame.spots[own]), frame.radius + 4);
  if (node != null) return { node };
  const group = frame.discs.findIndex((disc) => !disc.isOpen && from(disc.at) <= disc.radius + 2);
  if (group >= 0) return { group };
  const fromSegment = ({ ax, ay, bx, by }) => {
    const share = Math.min(Math.max(((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1), 0), 1);
    return from([ax + share * (bx - ax), ay + share * (by - ay)]);
  };
  const segment = nearest(frame.segments, fromSegment, 9);
  return segment ? { link: segment.link } : null;
}
