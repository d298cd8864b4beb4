// The map as a whole: its controls, its view and what is chosen. `extras(choice, atlas)` adds elements to the panel.

const MARGIN = 36;
const MAX_ZOOM = 3000;
const MAX_LEGEND_DOMAINS = 16;

function createMap(figure, extras = () => []) {
  const canvas = make("canvas", { tabIndex: 0, role: "img", ariaLabel: "Map of the network. Arrows pan, and + and - zoom." });
  const field = make("input", { type: "search", placeholder: "Find a node or a flow", ariaLabel: "Search the map" });
  const [panel, legend] = [make("div", { className: "panel" }), make("div", {})];
  const times = [["Before", "before"], ["After", "now"]].map(([text, time]) => button(text, () => setTime(time), time));
  const controls = [button("+", () => zoom(2)), button("−", () => zoom(0.5)), button("Fit", () => go(null))];
  figure.replaceChildren(make("div", { className: "controls" }, field, ...times, ...controls), make("div", { className: "sides" }, canvas, panel), legend);

  const view = { middle: [0, 0], scale: 1, size: [0, 0] };
  let [scene, frame, choice, wholeScale, isPending] = [null, null, null, 1, false];

  function marked() {
    const flow = choice?.flow != null && flowNamed(scene.state, choice.flow);
    if (flow) return { links: (flow.path ?? []).map((own) => own >> 1), nodes: flow.ends.map((end) => scene.atlas.nodes.indexOf(end)).filter((node) => node >= 0) };
    if (choice?.link != null) return { links: [choice.link], nodes: scene.atlas.links[choice.link] };
    return { links: [], nodes: choice?.node != null ? [choice.node] : [] };
  }

  function paint() {
    isPending = false;
    const pen = canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    frame = draw(pen, scene, view, marked());
    // With the whole map in view, a finger goes on to scroll the page.
    canvas.style.touchAction = view.scale > wholeScale ? "none" : "pan-y";
    if (frame.isUnfinished) repaint();
    return frame;
  }

  function repaint() {
    if (!isPending && scene) (isPending = true), requestAnimationFrame(paint);
  }

  function fit(points) {
    const { middle, sides } = boundsOf(points);
    const scale = Math.min(...[0, 1].map((axis) => Math.max(view.size[axis] - 2 * MARGIN, 1) / sides[axis]));
    return { middle, scale: Number.isFinite(scale) ? scale : 1 };
  }

  const cornersOf = ({ middle: [x, y], radius }) => [[x - radius, y - radius], [x + radius, y + radius]];

  function showAll() {
    const { groups, points } = scene.layout;
    wholeScale = Object.assign(view, fit(groups.length ? groups.flatMap(cornersOf) : points)).scale;
  }

  // Brings the choice into view, near enough to be told from its neighbours.
  function showChoice() {
    const { layout, atlas } = scene;
    const { links, nodes } = marked();
    const all = [...nodes, ...links.flatMap((link) => atlas.links[link])];
    const groups = choice.group != null ? [choice.group] : layout.groupOf ? all.map((node) => layout.groupOf[node]) : [];
    if (groups.length) return Object.assign(view, fit(groups.flatMap((group) => cornersOf(layout.groups[group]))));
    if (!all.length) return;
    const { middle, scale } = fit(all.map((node) => layout.points[node]));
    const nearest = wholeScale * Math.max(Math.sqrt(atlas.nodes.length / 60), 1);
    nearest > wholeScale ? Object.assign(view, { middle, scale: all.length > 1 ? Math.min(scale, nearest) : nearest }) : showAll();
  }

  function fillPanel() {
    const [title, ...rest] = describe(scene, choice, go);
    panel.replaceChildren(make("h3", {}, title), ...extras(choice, scene.atlas), ...rest);
  }

  function choose(chosen) {
    choice = chosen;
    fillPanel();
    panel.scrollTop = 0;
    repaint();
  }

  function go(chosen) {
    choose(chosen);
    chosen ? showChoice() : showAll();
  }

  function zoom(factor, at = view.size.map((side) => side / 2)) {
    const scale = Math.min(Math.max(view.scale * factor, wholeScale), wholeScale * MAX_ZOOM);
    if (scale == view.scale) return false;
    view.middle = view.middle.map((own, axis) => own + (at[axis] - view.size[axis] / 2) * (1 / view.scale - 1 / scale));
    view.scale = scale;
    if (scale == wholeScale) showAll();
    repaint();
    return true;
  }

  function setTime(time, atlas = scene.atlas, layout = scene.layout) {
    scene = sceneOf(atlas, layout, atlas[time]);
    for (const own of times) Object.assign(own, { hidden: !atlas.before, ariaPressed: own.className == time });
    if (document.activeElement != field || !field.value) fillPanel();
    repaint();
  }

  function resize() {
    const wasWhole = view.scale == wholeScale;
    view.size = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = view.size.map((side) => side * devicePixelRatio);
    if (!scene) return;
    const before = { ...view };
    showAll();
    if (!wasWhole) Object.assign(view, before);
    paint();
  }

  function fillLegend({ atlas, layout }) {
    const keys = (entries) => make("p", { className: "legend" }, ...entries.map(([name, colour]) => make("span", {}, make("i", { style: "background:" + colour }), name)));
    const domains = atlas.domains.length > 1 && atlas.domains.length <= MAX_LEGEND_DOMAINS ? atlas.domains : [];
    const groups = layout.groups.length ? " Each disc is a part of the network, ringed by the worst link inside it: click it or zoom in to open it." : "";
    legend.replaceChildren(
      keys(LEVELS),
      keys(domains.map((name, domain) => [name, domainColour(domain)])),
      note(`Each half of a link shows the direction that leaves its end. Drag to pan, scroll or pinch to zoom, and click a link for its flows.${groups} ${atlas.note}`),
    );
  }

  field.oninput = () => {
    if (!field.value.trim()) return fillPanel();
    const found = search(scene, field.value);
    const rows = found.slice(0, LISTED).map(([name, kind, chosen]) => [button(name, () => go(chosen)), kind]);
    panel.replaceChildren(make("h3", {}, found.length.toLocaleString("en") + " found"), listOf(rows));
  };
  field.onkeydown = (event) => event.key == "Enter" && field.value.trim() && go(search(scene, field.value)[0]?.[2] ?? choice);
  followGestures(canvas, {
    zoom,
    pan(...steps) {
      view.middle = view.middle.map((own, axis) => own - steps[axis] / view.scale);
      repaint();
    },
    click(at) {
      const found = pick(isPending ? paint() : frame, at);
      found?.group != null ? go(found) : choose(found);
    },
    hover(at) {
      const found = frame && pick(frame, at);
      canvas.style.cursor = found ? "pointer" : "";
      const name = () => scene.atlas.nodes[found.node] ?? scene.layout.groups[found.group]?.name ?? linkName(scene.atlas, found.link);
      canvas.title = found ? name() : "";
    },
  });
  new ResizeObserver(resize).observe(canvas);

  // An atlas of the same nodes and links keeps the view and the choice.
  function show(atlas) {
    const isAlike = scene && String([atlas.nodes, atlas.links]) == String([scene.atlas.nodes, scene.atlas.links]);
    if (!isAlike) [choice, view.scale] = [null, wholeScale];
    setTime("now", atlas, isAlike ? scene.layout : layOut(atlas));
    fillLegend(scene);
    if (!isAlike) resize();
  }

  return (figure.map = { show, go, paint, view, refresh: fillPanel, get scene() { return scene; }, get marked() { return marked(); } });
}
