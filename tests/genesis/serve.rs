//! `genesis serve`, over HTTP on loopback.

use crate::browser;
use crate::pages::AIMING;
use crate::support::*;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};
use std::time::Duration;

struct Service {
    process: Child,
    address: String,
}

impl Service {
    /// Returns once there is a forecast.
    fn start(sandbox: &Sandbox, arguments: &str) -> Self {
        let service = Self::launch(sandbox, arguments);
        service.send("GET /api/forecast", "", "");
        service
    }

    fn launch(sandbox: &Sandbox, arguments: &str) -> Self {
        let mut command = sandbox.command(PROGRAM);
        command.args(["serve", "--listen", "127.0.0.1:0"]).args(arguments.split_whitespace());
        let mut process =
            command.env_remove("GENESIS_TOKEN").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let line = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { process, address: line.split_once("http://").unwrap().1.to_owned() }
    }

    fn send(&self, request: &str, headers: &str, body: &str) -> (u16, String) {
        let host =
            if headers.contains("Host") { String::new() } else { format!("Host: {}\r\n", self.address) };
        let (mut stream, mut reply) = (TcpStream::connect(&self.address).unwrap(), Vec::new());
        let message = format!(
            "{request} HTTP/1.1\r\n{host}{headers}Connection: close\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        );
        // A refusal may come, and the connection end, before the body is sent.
        let _ = stream.write_all(message.as_bytes());
        let _ = stream.read_to_end(&mut reply);
        let reply = String::from_utf8(reply).unwrap();
        (reply[9..12].parse().unwrap(), reply.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    #[track_caller]
    fn call(&self, request: &str, body: &str, status: u16) -> Value {
        let (found, text) = self.send(request, "", body);
        assert_eq!(found, status, "{text}");
        serde_json::from_str(&text).unwrap()
    }

    fn wait_for(&self, field: &str, count: u64) -> Value {
        let look = |_| {
            std::thread::sleep(Duration::from_millis(10));
            Some(self.call("GET /api/status", "", 200)).filter(|status| status[field].as_u64() >= Some(count))
        };
        (0..12_000).find_map(look).unwrap()
    }

    fn forecast(&self, measurement: &str) -> Value {
        self.wait_for(
            "forecast_of",
            self.call("POST /api/measurements", measurement, 202)["measurement"].as_u64().unwrap(),
        );
        self.call("GET /api/forecast", "", 200)
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

const MATRIX: &str = "from,to,rate\nZürich,c,2Mbps\n";

fn peak(totals: &Value) -> f64 {
    totals["peak_utilization"].as_f64().unwrap()
}

#[test]
fn the_forecast_follows_measurements_and_no_question_disturbs_it() {
    let sandbox = Sandbox::with_samples();
    let service = Service::start(&sandbox, "net.csv --domains 3 --duration 20s --source cbr");
    let before = service.forecast(MATRIX);
    assert_near(peak(&before["totals"]), 0.2, 0.002);
    let answer = service.call("POST /api/whatif", r#"{"fail_link": [["Zürich", "A&B"]]}"#, 200);
    assert_near(peak(&answer["totals"][1]), 0.8, 0.002);
    for (request, body) in [
        ("POST /api/measurements", "from,to,rate\nZürich,nowhere,1M\n"),
        ("POST /api/measurements", "from,to,rate\nZürich,c,5\n"),
        ("POST /api/measurements", "from,to,rate\nZürich,c,5Tbps\n"),
        ("POST /api/measurements", "<network><demands><dem"),
        ("POST /api/measurements", r#"{"link_down": [["c", "A&B"], ["c", "c"]]}"#),
        ("POST /api/whatif", r#"{"changes": "net.csv"}"#),
        ("POST /api/whatif", r#"{"add_flow": [["c", "A&B", "999Mpps"]]}"#),
    ] {
        assert!(service.call(request, body, 400)["error"].is_string());
    }
    assert_eq!(service.call("GET /api/forecast", "", 200), before);

    assert_near(peak(&service.forecast(&MATRIX.replace('2', "1"))["totals"]), 0.1, 0.002);
    assert_eq!(service.wait_for("forecasts", 3)["warm_segments"], 2);
    assert_near(peak(&service.forecast(r#"{"link_down": [["A&B", "c"]]}"#)["totals"]), 0.4, 0.002);
    let metrics = service.send("GET /metrics", "", "").1;
    assert!(
        ["genesis_links_down 1\n", "rejected_total 5\n", "ratio{from=\"Zürich\",to=\"c\"} 0.39"]
            .iter()
            .all(|line| metrics.contains(line)),
        "{metrics}"
    );
    assert_near(peak(&service.forecast(r#"{"link_up": [["c", "A&B"]]}"#)["totals"]), 0.1, 0.002);
}

#[test]
fn a_half_written_file_is_read_again_once_whole() {
    let sandbox = Sandbox::with_samples();
    sandbox.write("in/a.csv", &MATRIX[..MATRIX.len() - 4]);
    let service = Service::start(&sandbox, "net.csv --duration 20s --follow in");
    assert!(service.wait_for("rejected", 1)["last_error"].as_str().unwrap().contains("half written"));
    sandbox.write("in/a.csv", MATRIX);
    service.wait_for("forecast_of", 1);
    assert_near(peak(&service.call("GET /api/forecast", "", 200)["totals"]), 0.2, 0.05);
}

#[test]
fn status_is_answered_while_the_first_forecast_is_made() {
    // This one would take hours.
    let service = Service::launch(&Sandbox::with_samples(), "net.csv --duration 90d");
    let status = service.call("GET /api/status", "", 200);
    assert_eq!((&status["computing"], &status["forecasts"]), (&json!(true), &json!(0)));
    service.call("POST /api/measurements", MATRIX, 202);
}

#[test]
fn the_first_forecast_is_of_the_last_measurement_that_waits() {
    let sandbox = Sandbox::with_samples();
    sandbox.write("in/1.csv", MATRIX.replace('2', "1"));
    sandbox.write("in/2.csv", MATRIX);
    let service = Service::start(&sandbox, "net.csv --duration 20s --source cbr --follow in");
    let status = service.call("GET /api/status", "", 200);
    assert_eq!(["forecasts", "forecast_of"].map(|field| status[field].as_u64()), [Some(1), Some(2)]);
    assert_near(peak(&service.call("GET /api/forecast", "", 200)["totals"]), 0.2, 0.002);
}

#[test]
fn falling_behind_is_told() {
    let service = Service::start(&Sandbox::with_samples(), "net.csv --duration 1us");
    assert!(
        service.wait_for("forecasts", 1)["behind"].is_string()
            && service.send("GET /metrics", "", "").1.contains("behind_real_time 1\n")
    );
}

#[test]
fn strangers_and_excess_are_turned_away() {
    let (sandbox, bearer) = (Sandbox::with_samples(), "Authorization: Bearer 0123456789abcdef\r\n");
    sandbox
        .shell("env -u GENESIS_TOKEN $GENESIS serve net.csv --listen 0.0.0.0:0")
        .refused(&["needs a token"]);
    sandbox.write("token", "0123456789abcdef\n");
    let service = Service::start(&sandbox, "net.csv --duration 1s --token-file token --host genesis.test");
    let status =
        |request, header: &str, body: &str| service.send(request, &format!("{bearer}{header}"), body).0;
    assert_eq!(
        ["GET /api/forecast", "GET /metrics", "GET /report", "GET /"]
            .map(|request| service.send(request, "", "").0),
        [401, 401, 401, 200]
    );
    assert_eq!(service.send("GET /metrics", &bearer.replace('f', "F"), "").0, 401);
    let headers = [
        "",
        "Host: genesis.test\r\n",
        "Host: other.test\r\n",
        "Origin: http://other.test\r\n",
        "Origin: null\r\n",
    ];
    assert_eq!(headers.map(|header| status("GET /report", header, "")), [200, 200, 403, 403, 403]);
    assert_eq!(
        [status("GET /net.csv", "", ""), status("POST /api/whatif", "", &" ".repeat(17_000))],
        [404, 413]
    );
    let hold = |_| {
        let mut stream = TcpStream::connect(&service.address).unwrap();
        write!(stream, "POST /api/whatif HTTP/1.1\r\nHost: localhost\r\n{bearer}Expect: 100-continue\r\nContent-Length: 2\r\n\r\n").unwrap();
        stream.read_exact(&mut [0; 12]).unwrap();
        stream
    };
    let _unfinished: Vec<_> = (0..4).map(hold).collect();
    assert_eq!([status("POST /api/whatif", "", "{}"), status("GET /api/status", "", "")], [429, 200]);
}

#[test]
fn in_a_browser_an_operator_picks_a_link_and_asks() {
    if !browser::installed("chromium") {
        return;
    }
    let sandbox = Sandbox::with_samples();
    sandbox.write("net.csv", sandbox.read("net.csv").replace("A&B", "<img src=x>"));
    let service = Service::start(&sandbox, "net.csv --domains 2 --duration 5s");
    service.forecast(&MATRIX.replace('2', "5"));
    service.call("POST /api/measurements", "nonsense", 400);
    let waiting = format!(
        "{AIMING} const until = async (look) => {{
            for (let tries = 0; tries < 1200 && !look(); tries++) await new Promise((go) => setTimeout(go, 50));
            return look();
        }};
        const all = (selector) => [...document.querySelectorAll(selector)].map((own) => own.textContent);
        const isRefusing = () => document.getElementById('warnings').textContent.includes('Refused');"
    );
    let script = "
        await until(() => map().scene && isRefusing() && all('#failures button').length);
        const { atlas, byLoad } = map().scene;
        click(between(...atlas.links[byLoad([...atlas.links.keys()])[0]].map((end) => atlas.nodes[end])));
        await until(() => panel().includes('in 2 forecasts'));
        const history = all('.panel figcaption').map((caption) => caption.split(' ')[0]);
        press('What if it fails?');
        await until(() => all('#answer table').length);
        const [link, congested] = [document.querySelectorAll('#answer table')[1].rows[1].cells[0].textContent, all('#answer .answer')[2]];
        const down = [map().scene.down.size, (press('Back to the live map'), map().scene.down.size)];
        return { link, images: document.images.length, congested, history, down, banner: isRefusing() };";
    let browser = &mut browser::Browser::start(&sandbox);
    let expected = json!({
        "link": "Zürich → c", "images": 0, "congested": "1 link direction", "history": ["Load", "Loss"], "down": [1, 0], "banner": true,
    });
    assert_eq!(browser.visit(&format!("http://{}/", service.address), &(waiting.clone() + script)), expected);

    service.forecast(MATRIX);
    let later = "return until(() => !isRefusing() && document.getElementById('failures').textContent.includes('measurement 2'));";
    assert_eq!(browser.run(&(waiting + later)), json!(true));
    let history = service.call("GET /api/history", "", 200);
    assert_eq!(
        history.as_array().unwrap().iter().map(|entry| &entry["measurement"]).collect::<Vec<_>>(),
        [0, 1, 2]
    );
    service.call("GET /api/history/99", "", 404);
}

#[test]
#[ignore = "needs ../shared/data"]
fn real_abilene_is_followed_for_a_day() {
    let folder = real_data("node-link-json");
    let (sandbox, map) = (Sandbox::new(), folder.join("abilene.json"));
    let demands =
        serde_json::from_slice::<Value>(&std::fs::read(&map).unwrap()).unwrap()["graph"]["demands"].take();
    let service = Service::start(
        &sandbox,
        &format!("{} --domains 3 --duration 200ms --demand-unit kbps --scale 0.3", map.display()),
    );
    let first = service.call("GET /api/forecast", "", 200)["totals"]["throughput_bps"].as_f64().unwrap();
    for step in 0..288 {
        let (level, mut matrix) =
            (1.0 + 0.5 * (f64::from(step) / 288.0 * std::f64::consts::TAU).sin(), demands.clone());
        let cells = matrix
            .as_object_mut()
            .unwrap()
            .values_mut()
            .flat_map(|row| row.as_object_mut().unwrap().values_mut());
        cells.for_each(|value| *value = (value.as_f64().unwrap() * level).into());
        let forecast = service.forecast(&json!({"time": 300 * step, "demands": matrix}).to_string());
        assert_near(forecast["totals"]["throughput_bps"].as_f64().unwrap(), first * level, 0.015);
    }
    assert_eq!(service.wait_for("forecasts", 289)["skipped"], 0);
}
