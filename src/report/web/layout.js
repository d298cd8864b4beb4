// Where to draw a graph. A graph is a list of each vertex's neighbours, and a point is [east, south].

// Each vertex is held at its distance from so many of its nearest, which shapes its neighbourhood, and from so many
// landmarks, which shape the whole. Both keep the work far below that for all pairs.
const NEAREST = 100;
const LANDMARKS = 32;
const ROUNDS = 30;
// In radians. Its multiples never bunch.
const GOLDEN_ANGLE = 2.4;

function graphOf(count, edges) {
  const sets = upTo(count).map(() => new Set());
  for (const [a, b] of edges) if (a != b) sets[a].add(b), sets[b].add(a);
  return sets.map((set) => [...set]);
}

function boundsOf(points) {
  const low = [Infinity, Infinity];
  const high = [-Infinity, -Infinity];
  for (const point of points) {
    for (const axis of [0, 1]) {
      low[axis] = Math.min(low[axis], point[axis]);
      high[axis] = Math.max(high[axis], point[axis]);
    }
  }
  if (!points.length) return { middle: [0, 0], sides: [0, 0] };
  return { middle: [0, 1].map((axis) => (low[axis] + high[axis]) / 2), sides: [0, 1].map((axis) => high[axis] - low[axis]) };
}

// The hops from the nearest start to each vertex, in rising order, until so many are reached.
function hopsFrom(graph, starts, limit = Infinity) {
  const hops = new Map(starts.map((start) => [start, 0]));
  for (const [vertex, depth] of hops) {
    for (const other of graph[vertex]) if (!hops.has(other) && hops.size < limit) hops.set(other, depth + 1);
    if (hops.size >= limit) break;
  }
  return hops;
}

// An equirectangular map. A vertex with no place goes beside a neighbour, and one at a taken place beside that.
function onEarth(graph, places) {
  const known = upTo(places.length).filter((vertex) => places[vertex]);
  const narrowing = Math.cos((known.reduce((sum, vertex) => sum + places[vertex][1], 0) / known.length) * (Math.PI / 180));
  const points = places.map((place) => place && [place[0] * narrowing, -place[1]]);
  const { middle, sides } = boundsOf(points.filter(Boolean));
  const size = Math.max(...sides, 1e-6);
  const beside = ([x, y], turn, distance) =>
    [x + distance * Math.cos(GOLDEN_ANGLE * turn), y + distance * Math.sin(GOLDEN_ANGLE * turn)];
  const taken = new Map();
  for (const vertex of known) {
    const key = String(points[vertex]);
    const earlier = taken.get(key) ?? 0;
    taken.set(key, earlier + 1);
    points[vertex] = beside(points[vertex], earlier, (size / 300) * Math.sqrt(earlier));
  }
  for (const vertex of hopsFrom(graph, known).keys()) {
    points[vertex] ??= beside(points[graph[vertex].find((other) => points[other])], vertex, size / 60);
  }
  return points.map((point, vertex) => point ?? beside([middle[0] - sides[0] / 2, middle[1] + sides[1] / 2], vertex, size / 30));
}

// If the graph is a fabric, each vertex's tier: its hops from a host. In a fabric every link joins two tiers.
function tiersOf(graph) {
  const hosts = upTo(graph.length).filter((vertex) => graph[vertex].length == 1);
  const hops = hopsFrom(graph, hosts);
  const tiers = graph.map((_, vertex) => hops.get(vertex));
  const isLayered = graph.every((others, vertex) => others.every((other) => Math.abs(tiers[vertex] - tiers[other]) == 1));
  const height = tiers.reduce((most, tier) => Math.max(most, tier), 0);
  return isLayered && hosts.length >= 8 && height >= 2 && height <= 4 ? tiers : null;
}

// A row for each tier, with the hosts at the bottom. Vertices that hang from the same ones lie together.
function inTiers(graph, tiers) {
  const rows = [];
  tiers.forEach((tier, vertex) => (rows[tier] ??= []).push(vertex));
  const shares = [];
  const order = (tier, key) => {
    const keys = new Map((rows[tier] ?? []).map((vertex) => [vertex, key(vertex)]));
    rows[tier]?.sort((a, b) => keys.get(a) - keys.get(b) || a - b).forEach((vertex, at, row) => (shares[vertex] = (at + 0.5) / row.length));
  };
  const inTier = (vertex, tier) => graph[vertex].filter((other) => tiers[other] == tier);
  const meanShare = (others) => others.reduce((sum, other) => sum + shares[other], 0) / (others.length || 1);
  order(1, (vertex) => inTier(vertex, 2).reduce((least, other) => Math.min(least, other), graph.length));
  order(0, (vertex) => meanShare(inTier(vertex, 1)));
  for (let tier = 2; tier < rows.length; tier++) order(tier, (vertex) => meanShare(inTier(vertex, tier - 1)));
  return tiers.map((tier, vertex) => [2.2 * (rows.length - 1) * shares[vertex], -tier]);
}

// Makes distances on the page follow hop counts, by stochastic descent on the stress (Zheng, Pawar and Goodman, 2018).
function byStress(graph) {
  const count = graph.length;
  // The same graph is always drawn alike.
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const springs = [];
  let longest = 1;
  for (let from = 0; from < count; from++) {
    const isLandmark = from % Math.ceil(count / LANDMARKS) == 0;
    const hops = hopsFrom(graph, [from], isLandmark ? count : NEAREST);
    for (const to of isLandmark ? upTo(count) : hops.keys()) {
      const length = hops.get(to) ?? Math.sqrt(count);
      if (to != from) springs.push({ from, to, length });
      longest = Math.max(longest, length);
    }
  }
  springs.forEach((spring, last) => {
    const other = Math.floor(random() * (last + 1));
    [springs[last], springs[other]] = [springs[other], spring];
  });
  const [x, y] = [0, 1].map(() => Float64Array.from(graph, random));
  for (let round = 0; round <= ROUNDS; round++) {
    // The step falls geometrically, from one that satisfies the longest spring at once.
    const step = 0.1 * (10 * longest * longest) ** (1 - round / ROUNDS);
    for (const { from, to, length } of springs) {
      const east = x[from] - x[to];
      const south = y[from] - y[to];
      const distance = Math.max(Math.sqrt(east * east + south * south), 1e-9);
      const pull = (Math.min(step / (length * length), 1) * (distance - length)) / distance / 2;
      (x[from] -= pull * east), (y[from] -= pull * south), (x[to] += pull * east), (y[to] += pull * south);
    }
  }
  return laidFlat(graph.map((_, vertex) => [x[vertex], y[vertex]]));
}

// Turns a drawing so that its long axis lies across the page.
function laidFlat(points) {
  const mean = (value) => points.reduce((sum, point) => sum + value(point), 0) / points.length;
  const [east, south] = [mean(([x]) => x), mean(([, y]) => y)];
  const spread = mean(([x, y]) => (x - east) ** 2 - (y - south) ** 2);
  const angle = Math.atan2(2 * mean(([x, y]) => (x - east) * (y - south)), spread) / 2;
  const [sine, cosine] = [Math.sin(angle), Math.cos(angle)];
  return points.map(([x, y]) => [x * cosine + y * sine, y * cosine - x * sine]);
}

// Pushes points apart that are nearer than a hop. Returns the radius that a disc at each has room for.
function makeRoom(points) {
  const eachPair = (visit) => {
    for (let a = 0; a < points.length; a++) {
      for (let b = 0; b < a; b++) {
        const east = points[a][0] - points[b][0];
        const south = points[a][1] - points[b][1];
        if (east * east + south * south < 1) visit(a, b, east, south, Math.hypot(east, south) || 1e-9);
      }
    }
  };
  for (let round = 0; round < (points.length > 500 ? 8 : 40); round++) {
    eachPair((a, b, east, south, distance) => {
      const push = (1 - distance) / distance / 2;
      (points[a][0] += push * east), (points[a][1] += push * south), (points[b][0] -= push * east), (points[b][1] -= push * south);
    });
  }
  const room = points.map(() => 1);
  eachPair((a, b, _east, _south, distance) => [a, b].forEach((own) => (room[own] = Math.min(room[own], distance))));
  return room.map((distance) => 0.33 * Math.max(distance, 0.3));
}
