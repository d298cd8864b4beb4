// An atlas with its places on the page. A large network is in groups, each a disc that is laid out when it is opened.

// With more nodes, and no places on Earth, a network is drawn in groups. No group has more, and there are no more groups.
const MAX_FLAT_NODES = 1500;
// An atlas gives shares in ten-thousandths.
const WHOLE = 1e4;
const [IDLE, CONGESTED, FAILED] = [0, 4, 5];

function layOut(atlas) {
  const graph = graphOf(atlas.nodes.length, atlas.links);
  const tiers = tiersOf(graph);
  const layout = { graph, tiers, groups: [], groupOf: null, points: [] };
  if (atlas.points) layout.points = atlas.points;
  else if (atlas.places.length) layout.points = onEarth(graph, atlas.places);
  else if (graph.length <= MAX_FLAT_NODES) layout.points = tiers ? inTiers(graph, tiers) : byStress(graph);
  else layOutGroups(layout, groupsOf(atlas, graph), atlas.links);
  return layout;
}

// The domains, if those will do. Otherwise, runs of a depth-first walk, which keep neighbours together.
function groupsOf(atlas, graph) {
  const domains = atlas.domains.map((name) => ({ name, nodes: [] }));
  atlas.domain_of.forEach((domain, node) => domains[domain].nodes.push(node));
  if (domains.length <= MAX_FLAT_NODES && domains.every(({ nodes }) => nodes.length <= MAX_FLAT_NODES)) return domains;
  const walked = new Set();
  for (const stack = upTo(graph.length).reverse(); stack.length; ) {
    const node = stack.pop();
    if (!walked.has(node)) for (const other of walked.add(node) && graph[node]) stack.push(other);
  }
  const [walk, size] = [[...walked], Math.ceil(Math.sqrt(graph.length))];
  return upTo(Math.ceil(walk.length / size)).map((at) => {
    return { name: "near " + atlas.nodes[walk[at * size]], nodes: walk.slice(at * size, (at + 1) * size) };
  });
}

function layOutGroups(layout, groups, links) {
  const groupOf = [];
  groups.forEach(({ nodes }, group) => nodes.forEach((node) => (groupOf[node] = group)));
  const middles = byStress(graphOf(groups.length, links.map((ends) => ends.map((end) => groupOf[end]))));
  const radii = makeRoom(middles);
  groups.forEach((group, at) => Object.assign(group, { middle: middles[at], radius: radii[at], isLaidOut: false }));
  Object.assign(layout, { groups, groupOf, points: groupOf.map((group) => middles[group]) });
}

function layOutInside(layout, group) {
  const positions = new Map(group.nodes.map((node, at) => [node, at]));
  const graph = group.nodes.map((node) => layout.graph[node].filter((other) => positions.has(other)).map((other) => positions.get(other)));
  const points = layout.tiers ? inTiers(graph, group.nodes.map((node) => layout.tiers[node])) : byStress(graph);
  const { middle } = boundsOf(points);
  const scale = (0.9 * group.radius) / Math.max(...points.map(([x, y]) => Math.hypot(x - middle[0], y - middle[1])), 1);
  points.forEach((point, at) => (layout.points[group.nodes[at]] = point.map((own, axis) => group.middle[axis] + (own - middle[axis]) * scale)));
  group.isLaidOut = true;
}

function levelOf(atlas, busy, lost) {
  if (busy >= atlas.congested_from[0] || lost >= atlas.congested_from[1]) return CONGESTED;
  return (busy > 0) + (busy >= 0.3 * WHOLE) + (busy >= 0.6 * WHOLE);
}

// All that follows from one state of an atlas, and does not change as the view moves.
function sceneOf(atlas, layout, state) {
  const down = new Set(state.down);
  const levels = state.busy.map((busy, direction) => (down.has(direction >> 1) ? FAILED : levelOf(atlas, busy, state.lost[direction])));
  const linksAt = atlas.nodes.map(() => []);
  const bundles = new Map();
  // Each link's number among those between the same two nodes.
  const lanes = [];
  const parallel = new Map();
  const within = layout.groups.map(() => IDLE);
  atlas.links.forEach((ends, link) => {
    ends.forEach((end) => linksAt[end].push(link));
    const pair = String([...ends].sort());
    parallel.set(pair, (lanes[link] = parallel.get(pair) ?? 0) + 1);
    if (!layout.groupOf) return;
    const [a, b] = ends.map((end) => layout.groupOf[end]);
    if (a == b) return void (within[a] = Math.max(within[a], levels[2 * link], levels[2 * link + 1]));
    const key = String([a, b].sort());
    // The worst of the links between two groups stands for them all.
    const worst = (own) => Math.max(levels[2 * own], levels[2 * own + 1]) * WHOLE + Math.max(state.busy[2 * own], state.busy[2 * own + 1]);
    if (!bundles.has(key) || worst(link) > worst(bundles.get(key))) bundles.set(key, link);
  });
  const load = (link) => Math.max(...[2 * link, 2 * link + 1].map((own) => state.busy[own] + state.lost[own] + 2 * WHOLE * levels[own]));
  const loads = upTo(atlas.links.length).map(load);
  const byLoad = (links) => [...links].sort((a, b) => loads[b] - loads[a]);
  const prominence = linksAt.map((links) => links.reduce((most, link) => Math.max(most, loads[link]), 0) + links.length);
  return {
    atlas, layout, state, down, levels, linksAt, lanes, within, byLoad,
    standsForBundle: new Set(bundles.values()),
    hasFailed: linksAt.map((links) => links.length > 0 && links.every((link) => down.has(link))),
    labelOrder: upTo(atlas.nodes.length).sort((a, b) => prominence[b] - prominence[a]),
  };
}
