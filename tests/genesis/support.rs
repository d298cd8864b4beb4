//! Runs the program in a scratch folder, and reads what it wrote.

use std::cell::Cell;
use std::collections::HashMap;
use std::fs;
use std::panic::Location;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::rc::Rc;
use tempfile::TempDir;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_genesis");

pub struct Sandbox {
    folder: Rc<TempDir>,
    runs: Cell<u32>,
}

pub struct Finished {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub struct Run {
    pub folder: PathBuf,
    pub printed: Finished,
    _sandbox: Rc<TempDir>,
}

pub struct Row(HashMap<String, String>);

impl Sandbox {
    pub fn new() -> Self {
        Self { folder: Rc::new(tempfile::tempdir().unwrap()), runs: Cell::new(0) }
    }

    /// A sandbox that holds `s.ron`.
    pub fn with(scenario: &str) -> Self {
        let sandbox = Self::new();
        sandbox.write("s.ron", scenario);
        sandbox
    }

    /// A sandbox that holds the sample maps and demands.
    pub fn with_samples() -> Self {
        let (sandbox, folder) =
            (Self::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/genesis/samples"));
        names_in(&folder).iter().for_each(|name| sandbox.write(name, fs::read(folder.join(name)).unwrap()));
        sandbox
    }

    /// What `genesis import` writes, without its comments.
    #[track_caller]
    pub fn imported(&self, arguments: &str) -> String {
        let text = self.genesis(&format!("import {arguments}")).succeeded().stdout;
        text.lines().filter(|line| !line.starts_with("//")).map(|line| format!("{line}\n")).collect()
    }

    /// A sandbox whose `s.ron` comes from `genesis generate`.
    pub fn generated(arguments: &str) -> Self {
        let sandbox = Self::new();
        sandbox.genesis(&format!("generate {arguments} -o s.ron")).succeeded();
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.folder.path());
        command
    }

    pub fn genesis(&self, arguments: &str) -> Finished {
        self.command(PROGRAM).args(arguments.split_whitespace()).output().unwrap().into()
    }

    /// Runs a shell command, in which `$GENESIS` is the program.
    pub fn shell(&self, script: &str) -> Finished {
        self.command("bash").env("GENESIS", PROGRAM).args(["-c", script]).output().unwrap().into()
    }

    /// Runs `s.ron`, which must succeed. The mode is fixed-point unless the options name one, since `auto` would
    /// choose exact mode for most networks that are small enough for a test.
    pub fn run(&self, options: &str) -> Run {
        let mode = if options.contains("--sync") { "" } else { "--sync fixed-point" };
        self.run_command(&format!("run s.ron {mode} {options}"))
    }

    /// Runs a command that writes a results folder, which must succeed.
    pub fn run_command(&self, arguments: &str) -> Run {
        let out = format!("out{}", self.runs.replace(self.runs.get() + 1));
        self.results(&out, self.genesis(&format!("{arguments} --out {out}")).succeeded())
    }

    pub fn results(&self, out: &str, printed: Finished) -> Run {
        Run { folder: self.path(out), printed, _sandbox: self.folder.clone() }
    }
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

impl Finished {
    #[track_caller]
    pub fn succeeded(self) -> Self {
        self.ended(0, &[])
    }

    #[track_caller]
    pub fn refused(self, words: &[&str]) -> Self {
        self.ended(2, words)
    }

    /// Requires the exit status, and each of the words on standard error.
    #[track_caller]
    pub fn ended(self, status: i32, words: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        for word in words {
            assert!(self.stderr.contains(word), "no {word:?} in:\n{}", self.stderr);
        }
        self
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

impl Run {
    pub fn text(&self, file: &str) -> String {
        fs::read_to_string(self.folder.join(file)).unwrap()
    }

    pub fn json(&self, file: &str) -> serde_json::Value {
        serde_json::from_str(&self.text(file)).unwrap()
    }

    pub fn summary(&self, field: &str) -> f64 {
        self.json("summary.json")[field].as_f64().unwrap_or_else(|| panic!("no number {field}"))
    }

    pub fn passes(&self) -> f64 {
        self.summary("domain_passes") / self.summary("domains") / self.summary("intervals")
    }

    pub fn rows(&self, file: &str) -> Vec<Row> {
        rows_of(&self.folder.join(file))
    }

    pub fn flow(&self, name: &str) -> Row {
        self.rows("flows.csv").into_iter().find(|row| row.text("flow") == name).unwrap()
    }

    pub fn link(&self, from: &str, to: &str) -> Row {
        self.rows("links.csv")
            .into_iter()
            .find(|row| (row.text("from"), row.text("to")) == (from, to))
            .unwrap()
    }

    /// Every CSV file, by name.
    pub fn tables(&self) -> Vec<(String, String)> {
        let tables = names_in(&self.folder).into_iter().filter(|name| name.ends_with(".csv"));
        tables.map(|name| (name.clone(), self.text(&name))).collect()
    }

    /// Requires a table that the first release wrote, cell for cell. That release took throughput from a flow's start,
    /// and not from its first arrival. So that alone is now higher.
    #[track_caller]
    pub fn assert_table_as_released(&self, name: &str, released: &Path) {
        let [own, old] = [self.text(name), fs::read_to_string(released).unwrap()];
        assert_eq!(
            (own.lines().next(), own.lines().count()),
            (old.lines().next(), old.lines().count()),
            "{name}"
        );
        for (own, old) in self.rows(name).iter().zip(rows_of(released)) {
            for (column, cell) in old.0.iter().filter(|(column, cell)| own.text(column) != *cell) {
                let is_corrected =
                    column.starts_with("throughput") && own.number(column) > old.number(column);
                assert!(is_corrected, "{name}: {column} was {cell} in {:?}", own.0);
            }
        }
    }

    /// Requires the same bytes in every file but the summary, which holds real times.
    #[track_caller]
    pub fn assert_same_files(&self, other: &Run) {
        assert_eq!(names_in(&self.folder), names_in(&other.folder));
        for name in names_in(&self.folder).iter().filter(|&name| name != "summary.json") {
            let [own, other] = [self, other].map(|run| fs::read(run.folder.join(name)).unwrap());
            assert!(own == other, "{name} differs");
        }
        for field in ["intervals", "domain_passes", "unconverged_intervals", "border_mismatch", "events"] {
            assert_eq!(self.summary(field), other.summary(field), "{field}");
        }
    }

    /// The relative error against `reference` that the given share of the flows stay within.
    #[track_caller]
    pub fn flow_error(&self, reference: &Run, column: &str, share: f64) -> f64 {
        self.error_among(reference, column, share, |_| true)
    }

    /// The same, among the flows chosen by name. A flow that has the figure in neither run is left out.
    #[track_caller]
    pub fn error_among(
        &self,
        reference: &Run,
        column: &str,
        share: f64,
        is_chosen: impl Fn(&str) -> bool,
    ) -> f64 {
        let [own, other] = [self, reference].map(|run| run.rows("flows.csv"));
        assert!(own.iter().map(|row| row.text("flow")).eq(other.iter().map(|row| row.text("flow"))));
        let pairs = own.iter().zip(&other).filter(|(own, _)| is_chosen(own.text("flow")));
        let mut errors: Vec<f64> = pairs
            .filter_map(|(own, other)| optional_error(own.optional(column), other.optional(column)))
            .collect();
        assert!(!errors.is_empty(), "no flow has a {column} to compare");
        errors.sort_by(f64::total_cmp);
        errors[((errors.len() as f64 * share) as usize).min(errors.len() - 1)]
    }
}

impl Row {
    pub fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    /// Fails on an empty cell.
    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        let Some(number) = self.optional(column) else { panic!("{column} is empty in {:?}", self.0) };
        number
    }

    /// For a cell that may be empty, such as the delay of a flow that delivered nothing.
    pub fn optional(&self, column: &str) -> Option<f64> {
        Some(self.text(column)).filter(|cell| !cell.is_empty()).map(|cell| cell.parse().unwrap())
    }
}

/// A folder of real files that lie outside the project. A test that needs one is `#[ignore]`d, and fails without it.
#[track_caller]
pub fn real_data(folder: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(folder);
    let has_files = fs::read_dir(&folder).is_ok_and(|mut entries| entries.next().is_some());
    assert!(has_files, "{} is absent or empty", folder.display());
    folder
}

pub fn rows_of(path: &Path) -> Vec<Row> {
    let delimiter = if path.extension().is_some_and(|ending| ending == "tsv") { b'\t' } else { b',' };
    let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).from_path(path).unwrap();
    reader.deserialize().map(|row| Row(row.unwrap())).collect()
}

pub fn names_in(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

pub fn error(found: f64, expected: f64) -> f64 {
    if found == expected { 0.0 } else { ((found - expected) / expected).abs() }
}

/// A figure that only one side has is infinitely wrong. One that neither has is no evidence either way.
pub fn optional_error(found: Option<f64>, expected: Option<f64>) -> Option<f64> {
    match (found, expected) {
        (Some(found), Some(expected)) => Some(error(found, expected)),
        (Some(_), None) | (None, Some(_)) => Some(f64::INFINITY),
        (None, None) => None,
    }
}

/// `cargo test -- --show-output` lists these lines, which show how much room each bound leaves.
#[track_caller]
fn print_margin(found: f64, bound: f64) {
    println!("{}: measured {found:.6}, bound {bound:.6}", Location::caller());
}

#[track_caller]
pub fn assert_below(found: f64, bound: f64) {
    print_margin(found, bound);
    assert!(found < bound, "{found} is not below {bound}");
}

#[track_caller]
pub fn assert_above(found: f64, bound: f64) {
    print_margin(found, bound);
    assert!(found > bound, "{found} is not above {bound}");
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, share: f64) {
    print_margin(error(found, expected), share);
    assert!(error(found, expected) <= share, "{found} is not within {share} of {expected}");
}

/// Requires each part, in which `'` stands for `"`.
#[track_caller]
pub fn assert_holds(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(&part.replace('\'', "\"")), "no {part} in:\n{text}"));
}

/// A table of links: twelve routers in a ring with six chords, and one more on a single link.
pub fn backbone() -> String {
    let ring = (0..12).map(|at| (at, (at + 1) % 12));
    let links = ring.chain([(0, 4), (1, 7), (2, 9), (3, 6), (5, 10), (8, 11), (3, 12)]);
    let rows: String =
        links.map(|(a, b)| format!("r{a},r{b},100M,{}us\n", 1500 + 173 * ((a * 7 + b * 3) % 11))).collect();
    format!("from,to,speed,delay\n{rows}")
}

/// A sandbox whose `s.ron` has a generated fabric and these workloads.
pub fn data_centre(fabric: &str, workloads: &str) -> Sandbox {
    let text = format!("Scenario(version: 1, generate: {fabric},\nworkloads: [{workloads}])");
    Sandbox::with(&text.replace('\'', "\""))
}

/// Adds top-level fields to a scenario.
pub fn with_fields(scenario: &str, fields: &str) -> String {
    scenario.replacen("version: 1,", &format!("version: 1, {},", fields.replace('\'', "\"")), 1)
}

/// A scenario in brief. Nodes are `name` or `name/domain`; links and flows begin with their two nodes, and go
/// on with RON fields. Flows are named `f0`, `f1` and so on.
pub fn scenario(duration: &str, nodes: &str, links: &[&str], flows: &[&str]) -> String {
    let parts = |line: &str| -> [String; 3] {
        line.splitn(3, ' ').map(String::from).collect::<Vec<_>>().try_into().unwrap()
    };
    let node = |node: &str| match node.split_once('/') {
        Some((name, domain)) => format!("(name: {name:?}, domain: {domain:?}),\n"),
        None => format!("(name: {node:?}),\n"),
    };
    let nodes: String = nodes.split(' ').map(node).collect();
    let links: String = links
        .iter()
        .map(|link| parts(link))
        .map(|[a, b, rest]| format!("(between: ({a:?}, {b:?}), {rest}),\n"))
        .collect();
    let flow = |(index, [a, b, rest]): (usize, [String; 3])| {
        format!("(name: \"f{index}\", from: {a:?}, to: {b:?}, traffic: {rest}),\n")
    };
    let flows: String = flows.iter().map(|flow| parts(flow)).enumerate().map(flow).collect();
    format!("Scenario(version: 1, duration: {duration:?},\nnodes: [\n{nodes}],\nlinks: [\n{links}],\nflows: [\n{flows}],\n)\n").replace('\'', "\"")
}

#[test]
fn an_empty_cell_is_no_number_and_agrees_with_nothing() {
    let row = Row(HashMap::from([("empty".into(), String::new()), ("zero".into(), "0".into())]));
    assert!(std::panic::catch_unwind(|| row.number("empty")).is_err());
    let [empty, zero] = ["empty", "zero"].map(|column| row.optional(column));
    let errors =
        [(zero, zero), (empty, zero), (zero, empty), (empty, empty)].map(|(a, b)| optional_error(a, b));
    assert_eq!(errors, [Some(0.0), Some(f64::INFINITY), Some(f64::INFINITY), None]);
}
