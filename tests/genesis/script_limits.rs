//! A script stays within its folder, its results and its limits.

use crate::scripts::script;
use crate::support::*;

const NETWORK: &str = "$ns duplex-link [$ns node] [$ns node] 1Mb 1ms DropTail; $ns at 1 exit; $ns run";

/// The script is `own/s.tcl`. Beside its folder lies `private.txt`, to which `own/link` and `own/up` lead.
fn fenced(body: &str) -> Option<Sandbox> {
    let sandbox = script("")?;
    let body = body.replace("ROOT", &sandbox.path("").display().to_string());
    sandbox.write("own/s.tcl", format!("set ns [new Simulator]\n{body}\n{NETWORK}"));
    sandbox.write("private.txt", "set hidden 1");
    sandbox.write("own/data.txt", "data");
    sandbox.shell("ln -s ../private.txt own/link; ln -s .. own/up").succeeded();
    Some(sandbox)
}

#[test]
fn a_script_can_neither_read_nor_write_outside() {
    let paths = ["../private.txt", "ROOT/private.txt", "link", "up/private.txt", "absent/../../private.txt"];
    let uses = ["open PATH", "source PATH", "open PATH w", "open PATH {RDWR CREAT}", "file size PATH"];
    for body in paths.iter().flat_map(|path| uses.map(|command| command.replace("PATH", path))) {
        let Some(sandbox) = fenced(&body) else { return };
        sandbox.genesis("run own/s.tcl --out out").refused(&["s.tcl:2", "outside its folder"]);
        assert_eq!(sandbox.read("private.txt"), "set hidden 1", "{body}");
    }
}

#[test]
fn a_script_has_no_programs_no_sockets_and_no_way_round() {
    let bodies = [
        "socket -server accept -myaddr 127.0.0.1 0",
        "load ./data.txt",
        "cd ..",
        "glob ../*",
        "file copy data.txt ../copy.txt",
        "interp invokehidden {} open ROOT/private.txt",
        "[interp create] eval {open ROOT/private.txt}",
        "::tcl::file::size ROOT/private.txt",
    ];
    for body in bodies {
        let Some(sandbox) = fenced(body) else { return };
        sandbox.genesis("run own/s.tcl --out out").refused(&["s.tcl:2"]);
    }
    let sandbox = fenced("exec touch ROOT/made; close [open {|touch ROOT/made} w]; file delete ROOT/private.txt; puts [array size env]").unwrap();
    let run = sandbox.run_command("run own/s.tcl");
    assert_holds(&run.printed.stderr, &["Did not run touch"]);
    assert_eq!(run.text("script.log"), "0\n");
    assert_eq!(names_in(&sandbox.path("")), ["out0", "own", "private.txt", "s.tcl"]);
}

#[test]
fn what_a_script_writes_goes_among_the_results_and_replaces_nothing() {
    let body = "set text [read [open data.txt]]; foreach name {data.txt flows.csv plots/x.dat} {puts [open $name w] \"more $text\"}";
    let Some(sandbox) = fenced(body) else { return };
    let run = sandbox.run_command("run own/s.tcl");
    assert!(
        ["data.txt", "script-flows.csv", "plots-x.dat"].iter().all(|name| run.text(name) == "more data\n")
    );
    assert!(run.text("flows.csv").starts_with("flow,"));
    assert_eq!((sandbox.read("own/data.txt"), names_in(&sandbox.path("own")).len()), ("data".to_owned(), 4));
}

#[test]
fn a_script_is_stopped_at_its_limits() {
    let cases = [
        ("while 1 {catch {while 1 {}}}", "300ms", "limit of 300 ms"),
        ("after 100000", "300ms", "limit of 300 ms"),
        ("foreach i {1 2 3} {lappend all [lrepeat 400000000 x]}", "20s", "memory"),
        ("for {set i 0} 1 {incr i} {close [open $i w]}", "20s", "1000 files"),
        ("proc again {} again; again", "20s", "too many nested"),
    ];
    for (body, limit, words) in cases {
        let Some(sandbox) = fenced(body) else { return };
        sandbox.genesis(&format!("run own/s.tcl --script-time {limit}")).refused(&[words]);
    }
}
