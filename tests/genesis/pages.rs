//! The pages in a browser: the map's interactions, and how each page fits a screen.

use crate::browser::{self, Browser};
use crate::support::*;
use serde_json::json;

/// What the scripts below share. They act through events, and read the map only to know where to aim.
pub const AIMING: &str = "
    const canvas = () => document.querySelector('#map canvas');
    const map = () => document.getElementById('map').map;
    const spot = (name) => map().paint().spots[map().scene.atlas.nodes.indexOf(name)];
    const between = (a, b) => spot(a).map((own, axis) => (own + spot(b)[axis]) / 2);
    const fire = (Kind, type, [x, y], more) => {
        const { left, top } = canvas().getBoundingClientRect();
        canvas().dispatchEvent(new Kind(type, { clientX: left + x, clientY: top + y, bubbles: true, cancelable: true, ...more }));
    };
    const click = (at) => fire(MouseEvent, 'click', at);
    const press = (text) => [...document.querySelectorAll('button')].find((own) => own.textContent == text).click();
    const panel = () => document.querySelector('.panel').innerText;
    const find = (text) => {
        const field = Object.assign(document.querySelector('[type=search]'), { value: text });
        field.dispatchEvent(new Event('input'));
        field.dispatchEvent(new KeyboardEvent('keydown', { key: 'Enter' }));
    };";

fn open(browser: &mut Browser, run: &Run, script: &str) -> serde_json::Value {
    browser
        .visit(&format!("file://{}", run.folder.join("report.html").display()), &format!("{AIMING}{script}"))
}

#[test]
fn a_what_if_s_map_shows_each_direction_each_flow_and_the_failure() {
    if !browser::installed("chromium") {
        return;
    }
    let links =
        ["a b", "b c", "a d", "d e", "e c"].map(|ends| format!("{ends} bandwidth: '10Mbps', delay: '1ms'"));
    let flows = ["a c Cbr(size: 1000, rate: '9.5Mbps')", "c a Cbr(size: 1000, rate: '4Mbps')"];
    let sandbox = Sandbox::with(&scenario("10s", "a b c d e", &links.each_ref().map(|link| &**link), &flows));
    let run = sandbox.run_command("whatif s.ron --sync exact --fail-link a b");
    let script = "
        const colour = (from, to) => {
            const [x, y] = spot(from).map((own, axis) => own + (spot(to)[axis] - own) / 4);
            const data = canvas().getContext('2d').getImageData(x - 2, y - 2, 5, 5).data;
            const solid = [...Array(25).keys()].reduce((best, at) => (data[4 * at + 3] > data[4 * best + 3] ? at : best));
            return data[4 * solid + 1] < 100 ? 'red' : data[4 * solid + 2] < 120 ? 'yellow' : 'grey';
        };
        const found = { halves: [colour('d', 'e'), colour('e', 'd')] };
        click(between('a', 'b'));
        found.failed = panel().includes('95% busy → failed');
        click(between('d', 'e'));
        found.flows = [...document.querySelectorAll('.panel .flow')].map((own) => own.textContent);
        press('f0');
        found.after = map().marked.links;
        press('Before');
        found.before = [map().marked.links, colour('e', 'd')];

        const [start, scale] = [spot('b'), map().view.scale];
        fire(WheelEvent, 'wheel', start, { deltaY: -400 });
        found.zooms = map().view.scale > 2 * scale && Math.hypot(...spot('b').map((own, axis) => own - start[axis])) < 3;
        const fixed = spot('b');
        for (const [type, x] of [['pointerdown', 100], ['pointermove', 140], ['pointerup', 140]]) fire(PointerEvent, type, [x, 100]);
        found.pans = Math.round(spot('b')[0] - fixed[0]);
        press('Fit');
        const finger = (type, pointerId, x) => fire(PointerEvent, type, [x, 100], { pointerId });
        finger('pointerdown', 1, 100), finger('pointerdown', 2, 200), finger('pointermove', 2, 400);
        found.pinches = Math.round(map().view.scale / scale);
        find('E');
        found.search = panel().split('\\n')[0];
        return found;";
    let expected = json!({
        "halves": ["red", "yellow"], "failed": true, "flows": ["f0", "f1"], "after": [2, 3, 4], "before": [[0, 1], "grey"],
        "zooms": true, "pans": 40, "pinches": 3, "search": "e",
    });
    assert_eq!(open(&mut Browser::start(&sandbox), &run, script), expected);
}

#[test]
fn a_large_network_opens_by_domain_and_a_fat_tree_is_in_tiers() {
    if !browser::installed("chromium") {
        return;
    }
    let sandbox = Sandbox::generated("campus --nodes 3000");
    let browser = &mut Browser::start(&sandbox);
    let script = "
        const shown = () => [map().paint(), map().paint()].pop();
        const closed = [shown().discs.length, shown().nodes.length];
        click(shown().discs[7].at);
        const names = shown().nodes.map((node) => map().scene.atlas.nodes[node]);
        const opened = [names.filter((name) => name.startsWith('c7n')).length, shown().labels.length < 40];
        find('c21n50');
        return [closed, opened, shown().labels.includes('c21n50')];";
    assert_eq!(open(browser, &sandbox.run("--duration 100ms"), script), json!([[30, 0], [100, true], true]));

    let fabric = data_centre("FatTree(k: 4)", "(name: 'w', sizes: Bytes(1000), load: 0.1, count: 10)");
    let script = "
        const rows = ['core', 'agg', 'tor', 'h'].map((tier) => {
            return [...new Set(map().scene.atlas.nodes.filter((name) => name.startsWith(tier)).map((name) => spot(name)[1]))];
        });
        return rows.every((row, at) => row.length == 1 && (at == 0 || row[0] > rows[at - 1][0]));";
    assert_eq!(open(browser, &fabric.run("--sync sequential"), script), json!(true));
}

#[test]
fn every_page_opens_with_its_own_answer_and_fits_a_phone() {
    if !browser::installed("chromium") {
        return;
    }
    let sandbox = Sandbox::generated("two-router");
    sandbox.write("net.csv", backbone());
    sandbox.write("series.txt", (0..4096).map(|at| format!("{}\n", at * at % 101)).collect::<String>());
    let pages = [
        ("run s.ron --duration 20s --watch-link r1 r2", "Simulation", "What is congested"),
        ("whatif s.ron --duration 20s --bandwidth r1 r2 1Mbps", "What if", "Who got worse"),
        ("compare out0 out1", "Comparison", "Throughput"),
        ("validate s.ron --duration 100s --noise-runs 1", "Validation", "Does it match the exact run"),
        ("whatif net.csv --duration 200ms --max-load 0.9", "Failures", "What hurts most"),
        ("tune net.csv --duration 200ms --budget 200ms", "Tuning", "What is gained"),
        ("sweep s.ron --duration 9s --set links.r1-r2.delay=1ms,9ms", "Sweep", "Mean delay"),
        ("sweep s.ron --duration 9s --set links.*.queue=CoDel(),Red()", "Sweep", "Mean delay"),
        ("hurst series.txt", "Self-similarity", "Hurst parameter"),
    ];
    let browser = &mut Browser::start(&sandbox);
    let script = "
        const first = document.querySelector('.card');
        const page = document.documentElement;
        return {
            kind: document.querySelector('.kind').textContent, question: first.firstChild.textContent,
            isOnFirstScreen: first.getBoundingClientRect().top < 250, fits: page.scrollWidth <= page.clientWidth,
            isShort: page.scrollHeight < 6000, hasOddTick: /e-1\\d|NaN|undefined/.test(document.body.innerText),
            isDrawn: !canvas() || map().paint().nodes.length > 0,
        };";
    for (command, kind, question) in pages {
        let run = sandbox.run_command(command);
        let expected = json!({
            "kind": format!("Genesis · {kind}"), "question": question, "isOnFirstScreen": true, "fits": true, "isShort": true,
            "hasOddTick": false, "isDrawn": true,
        });
        for width in [1200, 375] {
            browser.set_width(width);
            assert_eq!(open(browser, &run, script), expected, "{command}, {width} pixels wide");
        }
    }
}
