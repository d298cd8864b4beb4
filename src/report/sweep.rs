//! The sections about a sweep: a figure for each metric, against the value that was varied.

use super::chart::{Axis, Chart, MAX_SERIES};
use super::page::{self, Cell, Tone, card};
use crate::error::clipped;
use crate::formats::text::quantity;
use crate::network::show::{self, counted};
use crate::studies::sweep::{self, Curves, Point, metrics};
use genesis_analysis::Mean;
use maud::{Markup, html};

/// The rows of the table, and the bars of a figure. sweep.csv has the rest.
const ROWS: usize = 300;
const BARS: usize = 24;
/// The most figures, which keeps a page with many chosen flows small.
const FIGURES: usize = 24;
/// Values that span more than this factor get a logarithmic axis.
const LINEAR_SPAN: f64 = 30.0;
/// They follow from the others, so they are left to the tables.
const COUNTS: [&str; 3] = ["sent", "delivered", "dropped"];

/// An axis whose values are numbers of one kind.
struct Scale {
    position: usize,
    title: String,
    values: Vec<f64>,
    show: fn(f64) -> String,
}

impl Scale {
    fn of(position: usize, axis: &sweep::Axis) -> Option<Self> {
        let numbers: Vec<_> =
            axis.values.iter().map(|value| sweep::with_unit(value)).collect::<Option<_>>()?;
        let all = |read: fn(&str) -> Option<f64>| {
            let has_units = numbers.iter().all(|(_, unit)| !unit.is_empty());
            axis.values.iter().map(|value| read(value).filter(|_| has_units)).collect::<Option<Vec<_>>>()
        };
        let scale =
            |values, show, unit: &str| Self { position, title: clipped(&axis.path) + unit, values, show };
        if let Some(times) = all(|text| Some(quantity::span(text).ok()?.seconds())) {
            return Some(scale(times, show::seconds, ""));
        }
        if let Some(rates) = all(|text| Some(quantity::bandwidth(text).ok()?.0)) {
            return Some(scale(rates, show::bits_per_second, ""));
        }
        let unit = numbers[0].1;
        let named = if unit.is_empty() { String::new() } else { format!(" ({})", clipped(unit)) };
        let values =
            numbers.iter().map(|&(value, own)| (own == unit).then_some(value)).collect::<Option<_>>()?;
        Some(scale(values, show::compact, &named))
    }

    fn axis(&self) -> Axis<'_> {
        let (least, most) =
            self.values.iter().fold((f64::MAX, 0.0), |(least, most), &own| (own.min(least), own.max(most)));
        let axis = Axis::new(&self.title, self.show);
        if least > 0.0 && most > LINEAR_SPAN * least { axis.logarithmic() } else { axis }
    }
}

pub fn sections(curves: &Curves) -> Markup {
    let scales = curves.axes.iter().enumerate().filter(|(_, axis)| axis.values.len() > 1);
    // Of equally long ones, the first.
    let scale = scales
        .rev()
        .filter_map(|(position, axis)| Scale::of(position, axis))
        .max_by_key(|scale| scale.values.len());
    let metrics = || curves.metrics.iter().enumerate().filter(|(_, name)| !COUNTS.contains(&name.as_str()));
    let mut headlines: Vec<_> = metrics().filter(|(_, name)| metrics::is_headline(name)).collect();
    headlines.sort_by_key(|(_, name)| !name.ends_with("slowdown"));
    let fixed = curves.axes.iter().filter(|axis| axis.values.len() == 1);
    html! {
        div.grid { @for (metric, _) in headlines.into_iter().take(3) { (answer(curves, metric)) } }
        (page::warnings(&curves.warnings))
        p.note {
            (counted(curves.points.len(), "combination")) " of values, with " (counted(curves.seeds as usize, "seed"))
            ". Each ± and each whisker is a 95% interval for the mean over seeds."
            @for axis in fixed { " " (clipped(&axis.path)) " is " (clipped(&axis.values[0])) "." }
        }
        div.grid.pairs {
            @for (metric, _) in metrics().take(FIGURES) {
                @match &scale { Some(scale) => (chart(curves, metric, scale)), None => (bars(curves, metric)) }
            }
        }
        h2 { "Every combination" }
        (table(curves))
    }
}

fn means(curves: &Curves, metric: usize) -> impl Iterator<Item = (&Point, Mean)> {
    curves.points.iter().filter_map(move |point| Some((point, (*point.means.get(metric)?)?)))
}

fn answer(curves: &Curves, metric: usize) -> Markup {
    let name = &curves.metrics[metric];
    let by_value = |a: &(_, Mean), b: &(_, Mean)| a.1.value.total_cmp(&b.1.value);
    let Some((least, most)) =
        means(curves, metric).min_by(by_value).zip(means(curves, metric).max_by(by_value))
    else {
        return html! {};
    };
    if least.1.value == most.1.value {
        let detail = if curves.points.len() > 1 { "The values make no difference." } else { "" };
        return card(Tone::Good, &metrics::title(name), &metrics::with_margin(name, least.1), detail);
    }
    let [low, high] = [least, most].map(|(_, mean)| metrics::shown(name)(mean.value));
    let [low_at, high_at] = [least, most].map(|(point, _)| sweep::describe(&curves.axes, &point.place));
    let are_apart = least.1.interval().zip(most.1.interval()).is_some_and(|(low, high)| low[1] < high[0]);
    let (tone, doubt) =
        if are_apart { (Tone::Good, "") } else { (Tone::Doubtful, " Chance could explain that.") };
    card(
        tone,
        &metrics::title(name),
        &format!("{low} to {high}"),
        &format!("Least at {low_at}; most at {high_at}.{doubt}"),
    )
}

/// A line for each combination of the other axes.
fn chart(curves: &Curves, metric: usize, scale: &Scale) -> Markup {
    let name = &curves.metrics[metric];
    let mut lines: Vec<(String, Vec<(f64, Mean)>)> = Vec::new();
    for (point, mean) in means(curves, metric) {
        let others = curves
            .axes
            .iter()
            .zip(&point.place)
            .enumerate()
            .filter(|&(position, _)| position != scale.position);
        let (axes, place): (Vec<_>, Vec<_>) = others.map(|(_, (axis, &at))| (axis.clone(), at)).unzip();
        let (label, own) =
            (sweep::describe(&axes, &place), (scale.values[point.place[scale.position]], mean));
        match lines.iter_mut().find(|(known, _)| *known == label) {
            Some((_, line)) => line.push(own),
            None => lines.push((label, vec![own])),
        }
    }
    let caption =
        metrics::title(name) + if lines.len() > MAX_SERIES { ", for the first combinations" } else { "" };
    let mut chart = Chart::new(caption, scale.axis(), Axis::new("", metrics::shown(name)));
    for (label, mut line) in lines.into_iter().take(MAX_SERIES) {
        line.sort_by(|a, b| a.0.total_cmp(&b.0));
        chart = chart.with_intervals(
            &label,
            line.into_iter().map(|(x, mean)| ([x, mean.value], mean.margin.unwrap_or(0.0))),
        );
    }
    html! { (chart) }
}

/// For values that have no order, such as kinds of queue.
fn bars(curves: &Curves, metric: usize) -> Markup {
    let (name, shown) = (&curves.metrics[metric], || means(curves, metric).take(BARS));
    let longest =
        shown().map(|(_, mean)| mean.value + mean.margin.unwrap_or(0.0)).fold(f64::MIN_POSITIVE, f64::max);
    let share = |value: f64| format!("{:.1}%", 100.0 * value.max(0.0) / longest);
    html! {
        figure {
            figcaption { (metrics::title(name)) }
            div.bars { @for (point, mean) in shown() {
                @let [low, high] = mean.interval().unwrap_or_default();
                span { (varied(curves, point).collect::<Vec<_>>().join(", ")) }
                span.bar {
                    b style={ "width:" (share(mean.value)) } {}
                    i style={ "left:" (share(low)) ";width:" (share(high - low.max(0.0))) } {}
                }
                span.number { (metrics::with_margin(name, mean)) }
            } }
        }
    }
}

/// A point's values on the axes that have several.
fn varied(curves: &Curves, point: &Point) -> impl Iterator<Item = String> {
    let axes = curves.axes.iter().zip(&point.place).filter(|(axis, _)| axis.values.len() > 1);
    axes.map(|(axis, &at)| clipped(&axis.values[at]))
}

fn table(curves: &Curves) -> Markup {
    let paths = curves.axes.iter().filter(|axis| axis.values.len() > 1).map(|axis| clipped(&axis.path));
    let headings: Vec<_> =
        paths.chain(curves.metrics.iter().take(FIGURES).map(|name| metrics::title(name))).collect();
    let row = |point: &Point| {
        let cell = |(name, mean): (&String, &Option<Mean>)| match mean {
            Some(mean) => Cell::Number(mean.value, metrics::with_margin(name, *mean)),
            None => Cell::maybe(None, show::compact),
        };
        varied(curves, point)
            .map(Cell::Text)
            .chain(curves.metrics.iter().zip(&point.means).take(FIGURES).map(cell))
            .collect()
    };
    page::table(
        &headings.iter().map(String::as_str).collect::<Vec<_>>(),
        curves.points.iter().take(ROWS).map(row),
    )
}
