//! SSFNet's DML.

use crate::support::*;

#[test]
fn a_model_s_nets_interfaces_policies_and_clients_are_followed() {
    let sandbox = Sandbox::with_samples();
    let text = sandbox.imported("model.dml");
    let server = "(between: ('1:0', '1:5'), bandwidth: '100Mbps', back_bandwidth: '2Mbps', delay: '1.05ms'";
    assert_holds(
        &text,
        &["(name: '2:5', domain: '2', asn: 2)", server, "back_queue: DropTail(bytes: 30000)", "mrai: '5s'"],
    );
    assert_holds(&sandbox.genesis("routes model.dml --to 1").succeeded().stdout, &["7,7 2 1"]);
    let run = sandbox.run_command("run model.dml");
    assert_holds(&run.printed.stderr, &["LAN", "model.dml:20: a client to which no `traffic` pattern"]);
    let flows = run.rows("flows.csv");
    assert!(flows.iter().map(|row| [row.text("from"), row.text("to")]).eq([["2:5", "1:1"], ["2:5", "1:2"]]));
    // 200 segments of 500 bytes, after the handshake.
    assert!(flows.iter().all(|row| row.number("delivered") == 201.0 && row.number("transfers") == 1.0));
}

#[test]
fn a_dictionary_is_found_beside_the_model() {
    let sandbox = Sandbox::with_samples();
    let (whole, text) = (sandbox.imported("model.dml"), sandbox.read("model.dml"));
    let (model, parts) = text.split_at(text.find("parts [").unwrap());
    sandbox.write("split/model.dml", model);
    sandbox.genesis("info split/model.dml").refused(&["model.dml:9", "nothing is called \".parts.campus\""]);
    sandbox.write("split/a-broken-one.dml", "] ]");
    sandbox.write("split/shared.dml", parts);
    assert_eq!(sandbox.imported("split/model.dml"), whole);
}

#[test]
fn endless_and_explosive_inheritance_is_refused() {
    let doubling: String = (0..60)
        .map(|at| format!("n{at} [ Net [ id 0 _extends .n{0} ] Net [ id 1 _extends .n{0} ] ] ", at + 1))
        .collect();
    let cases = [
        ("Net [ _extends .a ] a [ _extends .b ] b [ _extends .a ]".to_owned(), "inherits from itself"),
        ("Net [ _extends .a ] a [ Net [ id 1 _extends .a ] ]".to_owned(), "holds itself"),
        ("Net [ _find .a.host ] a [ _find .a.host ]".to_owned(), "leads back to itself"),
        (format!("Net [ _extends .n0 ] {doubling} n60 [ host [ id 1 ] ]"), "over 5,000,000"),
        (
            "Net [ Net [ idrange [ from 0 to 99999 ] host [ idrange [ from 0 to 4000000000 ] ] ] ]"
                .to_owned(),
            "over 5,000,000",
        ),
        ("Net [ ".repeat(5000), "nest"),
        ("Net [ host [ id 1 ] link [ attach 1(0) attach 2(0) ] ]".to_owned(), "no interface 1(0)"),
        ("Net [ host [ id 1 ]".to_owned(), "never closed"),
    ];
    for (text, words) in cases {
        let sandbox = Sandbox::new();
        sandbox.write("m.dml", text);
        sandbox.genesis("info m.dml").refused(&["m.dml:1", words]);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_published_models_have_their_counts_and_the_good_gadget_its_one_solution() {
    let (sandbox, path) =
        (Sandbox::new(), |name: &str| real_data("dml").join(format!("{name}.dml")).display().to_string());
    let counts = [
        ("goodgadget", 4, 6),
        ("ibgp", 4, 3),
        ("reflection", 9, 9),
        ("forwarding1", 64, 67),
        ("forwarding4", 64, 67),
        ("brite30/isd1", 60, 87),
    ];
    for (name, nodes, links) in counts {
        let info = sandbox.genesis(&format!("info {} --json", path(name))).succeeded().json();
        assert_eq!([&info["nodes"], &info["links"], &info["components"]], [nodes, links, 1], "{name}");
    }
    let routes = sandbox.genesis(&format!("routes {} --to 0", path("goodgadget"))).succeeded().stdout;
    assert_eq!(routes, "as,path\n0,0\n1,1 2 3 0\n2,2 3 0\n3,3 0\n");
}
