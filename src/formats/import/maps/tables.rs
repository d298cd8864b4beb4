//! A table of links, and perhaps one of nodes.

use super::{file_name, sibling};
use crate::error::clipped;
use crate::error::{Error, Result};
use crate::formats::import::MapOptions;
use crate::formats::import::attributes::Attributes;
use crate::formats::import::topology::{Direction, MapLink, Topology};
use crate::formats::text::table::{Row, Table};
use crate::formats::text::{Document, quantity};
use rustc_hash::FxHashSet;
use std::path::Path;

const NODE_IDS: [&str; 7] = ["id", "nodeid", "node", "name", "nodename", "router", "label"];

/// `None` is for a file that is no table of links.
pub fn read(document: &Document, path: &Path, options: &MapOptions) -> Result<Option<Topology>> {
    let Some(mut table) = Table::of(document).ok().filter(|table| table.width > 1) else { return Ok(None) };
    let mut topology = Topology::default();
    let (ends, headings) = match table.find_ends() {
        Some(ends) => (ends, (0..table.width).map(|column| table.name(column)).collect()),
        None => {
            let Some(headings) = guess_headings(&mut table)? else { return Ok(None) };
            topology
                .assume(&format!("The table has no headings: took its columns as {}.", headings.join(", ")));
            ([0, 1], headings)
        }
    };
    table.notes.iter().for_each(|note| topology.assume(&format!("In the table of links, {note}.")));
    let others = || (0..table.width).filter(|column| !ends.contains(column));
    let unused =
        others().map(|column| &*headings[column]).filter(|name| !Attributes::means_something_on_links(name));
    if let unused @ [_, ..] = &unused.collect::<Vec<_>>()[..] {
        topology.assume(&format!("Left out the columns {}.", clipped(&unused.join(", "))));
    }

    let beside = || ["links", "edges"].iter().find_map(|word| sibling(path, word, "nodes"));
    let nodes = options.nodes.clone().or_else(beside);
    if let Some(nodes) = &nodes {
        read_nodes(&Document::read(nodes)?, &mut topology)?;
        if options.nodes.is_none() {
            topology.assume(&format!("Read the nodes from {} (--nodes).", file_name(nodes)));
        }
    }
    table.for_each_row(|row| {
        let [from, to] = ends.map(|column| match row.text(column) {
            "" => Err(row.blame(column, Error::bad_input("this link lacks an end"))),
            name if nodes.is_some() => topology.find(name).map_err(|error| row.blame(column, error)),
            name => Ok(topology.find_or_add(name)),
        });
        let link =
            attributes(&row, &headings, others()).link(&mut topology).map_err(|error| row.blame(0, error))?;
        topology.links.push(MapLink { ends: [from?, to?], direction: Direction::Unknown, ..link });
        Ok(())
    })?;
    Ok(Some(topology))
}

fn read_nodes(document: &Document, topology: &mut Topology) -> Result<()> {
    let table = Table::of(document)?;
    let id = table.find(&NODE_IDS).ok_or_else(|| {
        document.whole(Error::bad_input("no column names the nodes").help("head one `id` or `name`"))
    })?;
    table.notes.iter().for_each(|note| topology.assume(&format!("In the table of nodes, {note}.")));
    let headings: Vec<_> = (0..table.width).map(|column| table.name(column)).collect();
    table.for_each_row(|row| {
        let node = attributes(&row, &headings, 0..table.width).node(row.text(id));
        node.and_then(|node| topology.add_node(node)).map(drop).map_err(|error| row.blame(id, error))
    })?;
    topology.accept_labels_as_ids();
    Ok(())
}

/// A row's cells as attributes. Numbers are rewritten in plain form, since only the table knows what a comma in
/// them means.
fn attributes(row: &Row, headings: &[String], columns: impl Iterator<Item = usize>) -> Attributes {
    let mut attributes = Attributes::default();
    for column in columns {
        let (heading, text) = (&headings[column], row.text(column));
        let is_name = ["name", "label", "domain"].iter().any(|name| heading.eq_ignore_ascii_case(name));
        match row.quantity(column).filter(|_| !is_name) {
            Some((value, unit)) => attributes.add(heading, &format!("{value}{unit}")),
            None => attributes.add(heading, text),
        }
    }
    attributes
}

/// For a bare list of edges: two ends, and then values whose units say what they are, or one weight.
fn guess_headings(table: &mut Table) -> Result<Option<Vec<String>>> {
    let names = || table.sample().iter().flat_map(|row| row.iter().take(2)).map(|name| &**name);
    let distinct: FxHashSet<&str> = names().collect();
    let headings = table.header.iter().take(2).map(|heading| &**heading);
    let header_is_data = headings.clone().any(|name| distinct.contains(name));
    let is_measurement = |name: &&str| name.contains('.') && name.parse::<f64>().is_ok();
    // In a list of edges, some node comes up twice, and no node is a decimal fraction.
    let is_graph =
        (header_is_data || distinct.len() < names().count()) && !distinct.iter().any(is_measurement);
    if !is_graph || table.sample().iter().any(|row| row.len() < table.width) {
        return Ok(None);
    }
    let refuse = |problem: &str| {
        let help = "head the columns `from` and `to`, and any others like `bandwidth (Mbps)` or `delay (ms)`";
        Err(table.document.whole(Error::bad_input(problem).help(help)))
    };
    if !table.header.is_empty() && !header_is_data {
        return refuse("no headings in this table name the two ends of a link");
    }
    let mut headings = vec!["from".to_owned(), "to".to_owned()];
    for cell in &table.sample()[0][2..table.width] {
        let heading = match quantity::number(cell) {
            Some(_) if table.width == 3 => "weight",
            None if quantity::span(cell).is_ok() => "delay",
            None if quantity::bandwidth(cell).is_ok() => "bandwidth",
            _ => return refuse("this table has no headings, so its columns could mean anything"),
        };
        headings.push(heading.to_owned());
    }
    table.take_header_as_data();
    Ok(Some(headings))
}
