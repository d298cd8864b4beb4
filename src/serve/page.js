// The live page. It follows the map's scripts, and uses their helpers.

const REFRESH_MS = 2000;
const LINE_COLOURS = ["#0072b2", "#d55e00"];

const pair = (values, show) => values.map(show).join(" → ");
const warning = (text) => make("p", { className: "warning" }, text);
const card = (isBad, question, answer, detail) => make("div", { className: "card " + (isBad ? "bad" : "good") },
  make("h3", {}, question), make("p", { className: "answer" }, answer), make("p", {}, detail));
const table = (headings, rows) => {
  const row = (tag) => (cells) => make("tr", {}, ...cells.map((cell, at) => make(tag, { className: at ? "number" : "" }, cell)));
  return make("div", { className: "scroll" }, make("table", {}, make("thead", {}, row("th")(headings)), make("tbody", {}, ...rows.map(row("td")))));
};

async function call(path, body) {
  const headers = sessionStorage.token ? { Authorization: "Bearer " + sessionStorage.token } : {};
  const response = await fetch(path, body ? { method: "POST", headers, body: JSON.stringify(body) } : { headers });
  $("login").hidden = response.status != 401;
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}
const get = async (path, body) => (await call(path, body)).json();

// One or two lines over the forecasts, from zero to their highest value.
function historyChart(caption, lines, show) {
  const canvas = make("canvas", { className: "history", width: 600, height: 240, role: "img", ariaLabel: caption });
  const [pen, top] = [canvas.getContext("2d"), Math.max(...lines.flat())];
  lines.forEach((values, line) => {
    const points = (values.length > 1 ? values : [...values, ...values]).map((value, at, all) => [(600 * at) / (all.length - 1), 232 - (220 * value) / (top || 1)]);
    Object.assign(pen, { strokeStyle: LINE_COLOURS[line], lineWidth: 4 }).beginPath();
    points.forEach((point) => pen.lineTo(...point));
    pen.stroke();
  });
  const latest = lines.map((values, line) => make("span", { style: "color:" + LINE_COLOURS[line] }, " " + show(values.at(-1))));
  return make("figure", {}, make("figcaption", {}, caption, ...latest), canvas, note(`At most ${show(top)} in ${counted(lines[0].length, "forecast")}.`));
}

// What the panel gains for a node or a link: questions to ask, and a link's history.
function questionsAbout(choice, atlas) {
  if (choice?.node != null) return [button("What if it fails?", () => ask({ fail_node: [atlas.nodes[choice.node]] }), "action")];
  if (choice?.link == null || choice.flow != null) return [];
  const ends = atlas.links[choice.link].map((end) => atlas.nodes[end]);
  [$("from").value, $("to").value] = ends;
  const history = make("div", {});
  get("api/history/" + (atlas.link_ids[choice.link] ?? choice.link)).then((entries) => {
    const lines = (figure) => [0, 1].map((side) => entries.map((entry) => entry[figure][side]));
    const charts = [historyChart("Load", lines("utilization"), percent), historyChart("Loss", lines("loss"), percent)];
    history.append(...charts, note(`Blue leaves ${ends[0]}, and orange leaves ${ends[1]}.`));
  }, () => history.remove());
  const doubled = [...ends, 2 * atlas.speeds[2 * choice.link] + "Mbps"];
  return [
    button("What if it fails?", () => ask({ fail_link: [ends] }), "action"),
    button("Twice as fast?", () => ask({ bandwidth: [doubled] }), "action"),
    history,
  ];
}

const map = createMap($("map"), questionsAbout);
// The latest forecast with its map, and whether the map shows an answer in place of that.
let [shown, isAnswering] = [null, false];

async function showForecast() {
  const [forecast, atlas, history] = await Promise.all(["forecast", "map", "history"].map((path) => get("api/" + path)));
  const { totals, down } = (shown = { ...forecast, atlas });
  $("name").textContent = forecast.name;
  $("totals").replaceChildren(
    card(totals.congested_links, "Congested", counted(totals.congested_links, "link direction"), `The busiest is ${percent(totals.peak_utilization)} busy.`),
    card(totals.loss >= 0.01, "Packets lost", percent(totals.loss), `${rate(totals.throughput_bps)} carried, with a mean delay of ${delay(totals.mean_delay_s)}.`),
    card(down.length, "Links down", String(down.length), down.slice(0, 5).map((ends) => ends.join(" – ")).join(", ")));
  if (!isAnswering) map.show(atlas);
  const chart = (caption, figure, show) => historyChart(caption, [history.map((entry) => entry.totals[figure])], show);
  $("history").replaceChildren(chart("Carried", "throughput_bps", rate), chart("Busiest link", "peak_utilization", percent), chart("Lost", "loss", percent));
}

let ranked = null;
async function showFailures() {
  const found = await get("api/failures");
  if (String([found.measurement, found.computing]) == ranked) return;
  ranked = String([found.measurement, found.computing]);
  const row = (failure) => [
    button(failure.ends.join(" – "), () => ask({ fail_link: [failure.ends] })),
    rate(failure.lost_bps), String(failure.stranded_flows), percent(failure.peak_utilization),
  ];
  const scope = found.tried < found.links ? `the ${found.tried} links that carry most` : "every link";
  const outcome = found.error ?? `Tried ${scope}, for measurement ${found.measurement}.${found.failures.length ? "" : " No failure loses any traffic."}`;
  $("failures").replaceChildren(
    note((found.measurement == null ? "" : outcome) + (found.computing ? " Trying the latest forecast…" : "")),
    found.failures.length ? table(["Link", "Traffic lost", "Flows with no route", "Busiest link"], found.failures.map(row)) : "");
}

let forecasts = null;
async function refresh() {
  try {
    const status = await get("api/status");
    if (!status.forecasts) return void ($("status").textContent = "Making the first forecast…");
    if (status.forecasts != forecasts) await showForecast();
    forecasts = status.forecasts;
    $("status").textContent = `The next ${shown.duration_s} s, from measurement ${shown.measurement} of ${status.measurements}.`;
    // Once it has caught up, only forecasts that take too long are still a cause.
    const isBehind = status.behind && (status.forecast_of < status.measurements || status.forecast_wall_s > shown.duration_s);
    const warnings = [isBehind && "Behind real time: " + status.behind, status.problem && "Refused: " + status.problem, ...shown.warnings];
    $("warnings").replaceChildren(...warnings.filter(Boolean).map(warning));
    await showFailures();
  } catch (error) {
    $("warnings").replaceChildren(warning("No forecast: " + error.message));
  }
}

function showAnswer(found) {
  const totals = (field, show) => pair(found.totals.map((totals) => totals[field]), show);
  const flows = found.flows.slice(0, 10).map((flow) =>
    [flow.flow, pair(flow.loss, percent), flow.stranded ? "no route" : pair(flow.mean_delay_s, delay)]);
  const links = found.links.slice(0, 10).map((link) => [link.link, pair(link.utilization, percent), pair(link.loss, percent)]);
  const leave = () => {
    isAnswering = false;
    $("answer").replaceChildren();
    map.show(shown.atlas);
  };
  isAnswering = true;
  map.show(found.map);
  $("answer").replaceChildren(
    make("p", {}, button("Back to the live map", leave, "action"), `The map shows: ${found.changes.join("; ")}.`),
    make("div", { className: "grid" },
      card(found.worse_flows, "Who gets worse", counted(found.worse_flows, "flow"), `Mean delay ${totals("mean_delay_s", delay)}.`),
      card(found.stranded_flows, "Who loses their route", counted(found.stranded_flows, "flow"), `Packets lost ${totals("loss", percent)}.`),
      card(found.newly_congested_links, "Newly congested", counted(found.newly_congested_links, "link direction"), `Busiest link ${totals("peak_utilization", percent)}.`)),
    make("div", { className: "grid pairs" },
      flows.length ? table(["Flow", "Lost", "Mean delay"], flows) : "", links.length ? table(["Link", "Busy", "Lost"], links) : ""),
    note(`Method: ${found.method}. From measurement ${found.measurement}.`));
}

async function ask(question) {
  $("ask").disabled = true;
  try {
    showAnswer(await get("api/whatif/map", question));
    $("map").scrollIntoView();
  } catch (error) {
    isAnswering = false;
    if (shown) map.show(shown.atlas);
    $("answer").replaceChildren(warning(error.message));
  }
  $("ask").disabled = false;
}

$("kind").onchange = () => {
  $("value").hidden = $("kind").value == "fail_link";
  $("value").placeholder = { bandwidth: "100Mbps", weight: "10", queue: "CoDel()" }[$("kind").value] ?? "";
};
$("question").onsubmit = (event) => {
  event.preventDefault();
  ask({ [$("kind").value]: [[$("from").value, $("to").value, ...($("value").hidden ? [] : [$("value").value])]] });
};
$("login").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.token = $("token").value;
  refresh();
};
// A plain link would not carry the token.
$("report").onclick = async (event) => {
  if (!sessionStorage.token) return;
  event.preventDefault();
  window.open(URL.createObjectURL(await (await call("report")).blob()));
};
(async () => {
  for (;;) await refresh(), await new Promise((go) => setTimeout(go, REFRESH_MS));
})();
