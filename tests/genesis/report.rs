//! `report.html`.

use crate::browser;
use crate::support::*;
use serde_json::json;

#[test]
fn the_page_opens_with_the_answer_and_is_rebuilt_alike() {
    let sandbox = Sandbox::generated("hier27");
    let page = sandbox.run("--duration 5s").text("report.html");
    let opening = page.split_once("<h2>").unwrap().0;
    assert!(["What is congested", "Who suffers", "Converged"].iter().all(|answer| opening.contains(answer)));
    assert!(!page.contains("http:") && !page.contains("https:") && !page.contains(" src="));
    std::fs::remove_file(sandbox.path("out0/report.html")).unwrap();
    sandbox.genesis("report out0").succeeded();
    assert!(sandbox.read("out0/report.html") == page);
    sandbox.genesis("report .").refused(&["report.json", "results folder"]);
}

#[test]
fn the_timeline_adds_up_to_the_run_in_every_mode() {
    let sandbox = Sandbox::generated("campus --nodes 300");
    for sync in ["sequential", "exact", "fixed-point"] {
        let run = sandbox.run(&format!("--sync {sync}"));
        let mean = |curve: usize| {
            let points = run.json("report.json")["run"]["timeline"][curve].as_array().unwrap().clone();
            points.iter().map(|point| point[1].as_f64().unwrap()).sum::<f64>() / points.len() as f64
        };
        let delay: f64 = run
            .rows("flows.csv")
            .iter()
            .filter(|row| row.number("delivered") > 0.0)
            .map(|row| row.number("delivered") * row.number("mean_delay_s"))
            .sum();
        assert_near(mean(0) * 10.0 / 8000.0, run.summary("delivered"), 1e-4);
        assert_near(mean(2), delay / run.summary("delivered"), 0.01);
    }
}

#[test]
fn a_network_too_large_for_the_map_keeps_every_domain_and_the_failure_under_five_megabytes() {
    let sandbox = Sandbox::generated("campus --nodes 20000");
    let run =
        sandbox.run_command("whatif s.ron --sync sequential --duration 100ms --fail-link c150n0 c151n0");
    let atlas = run.json("report.json")["atlas"].take();
    let count = |list: &serde_json::Value| list.as_array().unwrap().len();
    let found =
        [&atlas["domains"], &atlas["links"], &atlas["now"]["down"], &atlas["before"]["down"]].map(count);
    assert_eq!(found, [200, 16_000, 1, 0]);
    assert_below(run.text("report.html").len() as f64, 5e6);
}

#[test]
fn a_flow_s_row_names_the_nodes_on_its_way_and_windows_share_a_plot() {
    let run = crate::tcp::three_domains("2s", "loss: 0", &["a b Tcp()", "b a Tcp()"])
        .run("--watch-flow f0 --watch-flow f1");
    let page = run.text("report.html");
    assert_holds(&page, &["<td>r, s, t</td>", "<td>t, s, r</td>"]);
    assert_eq!(page.matches("Congestion window").count(), 1);
}

#[test]
fn a_network_with_no_traffic_has_a_page() {
    let run = Sandbox::with(&scenario("1s", "alone", &[], &[])).run_command("validate s.ron");
    assert!(
        run.text("report.html").contains("No link carried a packet")
            && !run.text("report.html").contains("NaN")
    );
}

#[test]
fn in_a_browser_names_stay_text_and_tables_sort() {
    let sandbox = Sandbox::generated("two-router");
    let hostile = "</title></text></svg></script><img onerror=alert(1)>";
    let renamed = ["r2", "f3", "east"].iter().fold(sandbox.read("s.ron"), |text, name| {
        text.replace(&format!("\"{name}\""), &format!("\"{hostile}\""))
    });
    sandbox.write("s.ron", renamed);
    let page = sandbox.run_command("validate s.ron --duration 100s").text("report.html");
    assert!(!page.contains("<img"));
    if !browser::installed("chromium") {
        return;
    }
    let script = "
        document.querySelectorAll('details').forEach((folded) => (folded.open = true));
        const table = [...document.querySelectorAll('table')].at(-1);
        const sent = () => [...table.tBodies[0].rows].map((row) => +row.cells[2].dataset.value);
        const sorted = (sign) => (table.rows[0].cells[2].click(), sent().every((n, i, all) => !i || sign * (n - all[i - 1]) >= 0));
        return {
            images: document.images.length,
            named: document.querySelector('.panel').textContent.includes('onerror'),
            sorts: [sorted(-1), sorted(1), new Set(sent()).size > 9],
            drawn: [...document.querySelectorAll('svg')].filter((svg) => svg.getBBox().height > 99).length > 19,
            fits: document.documentElement.scrollWidth <= innerWidth,
        };";
    let expected =
        json!({"images": 0, "named": true, "sorts": [true, true, true], "drawn": true, "fits": true});
    assert_eq!(browser::evaluate(&sandbox, &page, script), expected);
}
