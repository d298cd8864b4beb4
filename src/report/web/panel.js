// What stands beside the map. A choice is {node}, {link}, {group} or {flow}, the last by its name. `go` makes one.

const LISTED = 40;

const linkName = (atlas, link) => atlas.links[link].map((end) => atlas.nodes[end]).join(" – ");
const note = (text) => make("p", { className: "note" }, text);
const listOf = (rows) => make("ul", {}, ...rows.slice(0, LISTED).map((row) => make("li", {}, ...row)));
const flowNamed = (state, name) => state.flows.find((flow) => flow.name == name);

function loadText(state, direction) {
  if (state.down.includes(direction >> 1)) return "failed";
  const lost = state.lost[direction] ? `, ${percent(state.lost[direction] / WHOLE)} lost` : "";
  return `${percent(state.busy[direction] / WHOLE)} busy${lost}`;
}

function flowText(flow) {
  if (!flow) return "absent";
  return flow.path ? `${rate(1e6 * flow.rate)}, ${percent(flow.lost / WHOLE)} lost, ${delay(flow.delay)}` : "no route";
}

// Before and after, if there is a before and it differs.
function bothTimes(atlas, text) {
  const [before, now] = [atlas.before ?? atlas.now, atlas.now].map(text);
  return before == now ? now : `${before} → ${now}`;
}

function linkRows({ atlas, state, byLoad }, links, go) {
  const worse = (link) => 2 * link + (state.busy[2 * link + 1] + state.lost[2 * link + 1] > state.busy[2 * link] + state.lost[2 * link]);
  const row = (link) => [button(linkName(atlas, link), () => go({ link })), bothTimes(atlas, (own) => loadText(own, worse(link)))];
  return listOf(byLoad(links).slice(0, LISTED).map(row));
}

function describeLink({ atlas, state }, link, go) {
  const direction = (own) => {
    const [from, to] = [own & 1, 1 - (own & 1)].map((side) => atlas.nodes[atlas.links[link][side]]);
    const flows = state.flows.filter((flow) => flow.path?.includes(own)).sort((a, b) => b.rate - a.rate);
    const [shown, all] = [Math.min(flows.length, LISTED), state.flow_counts[own] ?? 0];
    const speed = atlas.speeds.length ? ` · ${rate(1e6 * atlas.speeds[own])}` : "";
    return [
      make("h4", {}, `${from} → ${to}`),
      note(bothTimes(atlas, (time) => loadText(time, own)) + speed + (all ? ` · ${shown < all ? shown + " of " : ""}${counted(all, "flow")}` : "")),
      listOf(flows.map((flow) => [button(flow.name, () => go({ flow: flow.name, link }), "flow"), flowText(flow)])),
    ];
  };
  const busierFirst = [2 * link, 2 * link + 1].sort((a, b) => state.busy[b] - state.busy[a]);
  const hint = state.down.includes(link) && atlas.before ? [note("Press Before for the flows that it carried.")] : [];
  return [linkName(atlas, link), ...hint, ...busierFirst.flatMap(direction)];
}

function describeFlow({ atlas, state }, { flow: name, link }, go) {
  const flow = flowNamed(state, name);
  const hop = (own) => {
    const [a, b] = atlas.links[own >> 1].map((end) => atlas.nodes[end]);
    return [button(own & 1 ? `${b} → ${a}` : `${a} → ${b}`, () => go({ link: own >> 1 })), loadText(state, own)];
  };
  return [
    name,
    link == null ? "" : button("‹ " + linkName(atlas, link), () => go({ link })),
    note(flow ? `From ${flow.ends[0]} to ${flow.ends[1]}` : ""),
    ...(atlas.before ? [["Before: ", atlas.before], ["After: ", atlas.now]] : [["", state]]).map(([when, time]) => note(when + flowText(flowNamed(time, name)))),
    listOf((flow?.path ?? []).map(hop)),
  ];
}

// A title, and then the elements below it.
function describe(scene, choice, go) {
  const { atlas, layout, linksAt } = scene;
  if (choice?.flow != null) return describeFlow(scene, choice, go);
  if (choice?.link != null) return describeLink(scene, choice.link, go);
  if (choice?.node != null) {
    const domain = atlas.domains.length > 1 && atlas.domains[atlas.domain_of[choice.node]];
    const inside = atlas.within?.[choice.node].map((share) => percent(share / WHOLE));
    const about = inside ? `Its busiest link is ${inside[0]} busy, with ${inside[1]} lost` : domain ? "In " + domain : "";
    return [atlas.nodes[choice.node], note(about), linkRows(scene, linksAt[choice.node], go)];
  }
  if (choice?.group != null) {
    const { name, nodes } = layout.groups[choice.group];
    return [name, note(counted(nodes.length, "node")), linkRows(scene, new Set(nodes.flatMap((node) => linksAt[node])), go)];
  }
  return [scene.down.size ? "Failed and busiest links" : "Busiest links", linkRows(scene, upTo(atlas.links.length), go)];
}

// The choices whose names hold a text, each with that name and its kind. A whole name comes first.
function search({ atlas, layout, state }, typed) {
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const wanted = plain(typed.trim());
  const all = [
    ...atlas.nodes.map((name, node) => [name, "node", { node }]),
    ...layout.groups.map(({ name }, group) => [name, "domain", { group }]),
    ...state.flows.map(({ name }) => [name, "flow", { flow: name }]),
  ];
  const found = all.filter(([name]) => plain(name).includes(wanted));
  return [...found.filter(([name]) => plain(name) == wanted), ...found.filter(([name]) => plain(name) != wanted)];
}
