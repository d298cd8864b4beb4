//! Draws the map.

use super::chart::{Point, legend};
use super::layout::bounds;
use super::sketch::{Load, Shows, Sketch};
use crate::network::show::percent;
use maud::{Markup, html};

/// In pixels. This and the other sizes here are matters of appearance only.
const FRAME: Point = [1000.0, 560.0];
const MARGIN: Point = [60.0, 24.0];
/// A map with more vertices than this is crowded already, and gets a fifth as many labels.
const MAX_LABELS: usize = 100;
/// The name, colour and width of a link at each level of load.
const LEVELS: [(&str, &str, f32); 5] = [
    ("idle", "#dde1e7", 1.0),
    ("under 30% busy", "#9fb4c7", 1.2),
    ("30 to 60%", "#e3c04b", 2.0),
    ("60 to 90%", "#ec8a2f", 2.8),
    ("congested", "#c8372d", 3.8),
];
/// Keeps a small graph from being blown up to fill the frame.
const MAX_HOP_PIXELS: f64 = 170.0;
/// How much a drawing may be widened to fill the frame.
const MAX_STRETCH: f64 = 1.5;
/// The room that a label is taken to need: for each character, between labels, and for a line.
const LABEL_CHAR_WIDTH: f64 = 6.5;
const LABEL_GAP: f64 = 4.0;
const LABEL_HEIGHT: f64 = 15.0;

fn level(load: Load) -> (&'static str, &'static str, f32) {
    LEVELS[match load.utilization {
        _ if load.congested => 4,
        0.6.. => 3,
        0.3.. => 2,
        busy => usize::from(busy > 0.0),
    }]
}

/// Hues step by the golden angle of 137°, so that domains with neighbouring numbers look different.
fn domain_colour(domain: usize) -> String {
    format!("hsl({} 50% {}%)", (210 + domain * 137) % 360, 38 + domain % 3 * 9)
}

fn describe(load: Load) -> String {
    format!("{} busy, {} lost", percent(load.utilization.into()), percent(load.loss.into()))
}

pub fn figure(sketch: &Sketch) -> Markup {
    let [low, high] = bounds(sketch.vertices.iter().map(|vertex| vertex.at));
    let extent = [0, 1].map(|axis| (high[axis] - low[axis]).max(1e-9));
    let fits = [0, 1].map(|axis| (FRAME[axis] - 2.0 * MARGIN[axis]) / extent[axis]);
    let scale = fits[0].min(fits[1]).min(if sketch.geographic { f64::MAX } else { MAX_HOP_PIXELS });
    // Only a real map must keep its proportions.
    let scales = [if sketch.geographic { scale } else { fits[0].min(MAX_STRETCH * scale) }, scale];
    let size = [FRAME[0], (extent[1] * scale + 2.0 * MARGIN[1]).round()];
    let place = |at: Point| {
        [0, 1].map(|axis| {
            (size[axis] / 2.0 + (at[axis] - low[axis] - extent[axis] / 2.0) * scales[axis]).round()
        })
    };
    let points: Vec<Point> = sketch.vertices.iter().map(|vertex| place(vertex.at)).collect();
    let radius = (60.0 / (points.len() as f64).sqrt()).clamp(3.0, 8.0).round();
    let by_domain = sketch.shows == Shows::Domains;
    let edges = sketch.edges.iter().filter(|edge| edge.ends.iter().all(|&end| end < points.len()));
    html! {
        figure {
            svg.map role="img" aria-label="Map of the network" viewBox={ "0 0 " (size[0]) " " (size[1]) } {
                @for edge in edges {
                    @let ([a, b], (_, colour, width)) = (edge.ends, level(edge.load));
                    line x1=(points[a][0]) y1=(points[a][1]) x2=(points[b][0]) y2=(points[b][1]) stroke=(colour) stroke-width=(width) {
                        title { (sketch.vertices[a].name) " – " (sketch.vertices[b].name) ": " (describe(edge.load)) }
                    }
                }
                @for (vertex, [x, y]) in sketch.vertices.iter().zip(&points) {
                    @let fill = if by_domain { level(vertex.inner).1.to_owned() } else { domain_colour(vertex.domain) };
                    circle cx=(x) cy=(y) r=(radius) fill=(fill) stroke="#fff" {
                        title { (vertex.name) @if by_domain { ": busiest link " (describe(vertex.inner)) } }
                    }
                }
                @for (name, [x, y]) in labels(sketch, &points) {
                    text x=(x) y=(y - radius - 3.0) text-anchor="middle" { (name) }
                }
            }
            (legend(LEVELS.iter().map(|&(name, colour, _)| (colour.to_owned(), name))))
            (legend(sketch.legend.iter().enumerate().map(|(domain, name)| (domain_colour(domain), &**name))))
            p.note {
                (match sketch.shows {
                    Shows::Nodes => "Nodes are coloured by domain, and links by their busier direction.",
                    Shows::Domains => "Each dot is a domain, coloured by the busiest link inside it.",
                    Shows::WorstLinks => "Only the nodes on the busiest links are shown, coloured by domain.",
                })
                " Point at anything for its figures."
            }
        }
    }
}

/// The names that fit without overlapping, those at the busiest links first.
fn labels<'a>(sketch: &'a Sketch, points: &[Point]) -> Vec<(&'a str, Point)> {
    let width = |name: &str| LABEL_CHAR_WIDTH * name.chars().count() as f64 + LABEL_GAP;
    let max_labels = if points.len() > MAX_LABELS { MAX_LABELS / 5 } else { MAX_LABELS };
    let mut placed: Vec<(&str, Point)> = Vec::new();
    for index in sketch.edges.iter().rev().flat_map(|edge| edge.ends).chain(0..points.len()) {
        let Some((vertex, &[x, y])) = sketch.vertices.get(index).zip(points.get(index)) else { continue };
        let clear = |(name, at): &(&str, Point)| {
            (at[1] - y).abs() > LABEL_HEIGHT || 2.0 * (at[0] - x).abs() > width(name) + width(&vertex.name)
        };
        if placed.len() < max_labels && placed.iter().all(clear) {
            placed.push((&vertex.name, [x, y]));
        }
    }
    placed
}
