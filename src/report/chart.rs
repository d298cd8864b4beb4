//! Line and scatter charts, as inline SVG. `plotters` escapes the titles of axes, and `maud` all other text.

use crate::network::show;
use maud::{Markup, PreEscaped, html};
use plotters::coord::Shift;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;
use std::ops::Range;

/// In pixels. This and the other sizes here are matters of appearance only.
const SIZE: (u32, u32) = (480, 280);
/// The first seven are Okabe and Ito's, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; MAX_SERIES] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(117, 68, 170),
    RGBColor(140, 86, 50),
    RGBColor(150, 150, 150),
    RGBColor(150, 170, 40),
    RGBColor(150, 20, 60),
];
pub const MAX_SERIES: usize = 12;
/// A tick this near to zero, as a share of its axis, is zero but for rounding.
const ROUNDING: f64 = 1e-9;
/// As many labels as fit along an axis.
const MAX_TICKS: usize = 7;
/// The space above the highest value, as a share of the range.
const HEADROOM: f64 = 0.06;
/// More dots than this overlap, so they are drawn small and translucent.
const MAX_SOLID_DOTS: usize = 40;

pub type Point = [f64; 2];

/// An axis: its title, and how it writes a value with its unit.
#[derive(Clone, Copy)]
pub struct Axis<'a> {
    title: &'a str,
    show: fn(f64) -> String,
    logarithmic: bool,
}

impl<'a> Axis<'a> {
    pub const TIME: Self = Self::new("Simulated time", show::seconds);

    pub const fn new(title: &'a str, show: fn(f64) -> String) -> Self {
        Self { title, show, logarithmic: false }
    }

    /// For a title that names the unit.
    pub const fn plain(title: &'a str) -> Self {
        Self::new(title, show::compact)
    }

    pub const fn logarithmic(self) -> Self {
        Self { logarithmic: true, ..self }
    }

    fn admits(self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.logarithmic)
    }

    /// The range that shows these values. A linear axis includes zero. A logarithmic one has a margin at each end,
    /// and spans a little over a decade at least, so that it has ticks.
    fn range(self, values: impl Iterator<Item = f64>, headroom: f64) -> Range<f64> {
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        match (self.logarithmic, low.min(0.0)) {
            (true, _) if high < 10.0 * low => (low * high / 12.0).sqrt()..(low * high * 12.0).sqrt(),
            (true, _) => low.max(1e-300) / 1.2..high * 1.2,
            (false, low) if high <= low => low..low + 1.0,
            (false, low) => low..high.max(0.0) + headroom * (high - low),
        }
    }
}

pub struct Chart<'a> {
    caption: String,
    axes: [Axis<'a>; 2],
    series: Vec<Series>,
}

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Line,
    Dots,
    Both,
}

struct Series {
    name: String,
    points: Vec<Point>,
    style: Style,
    /// The two ends of each interval.
    whiskers: Vec<[Point; 2]>,
}

impl<'a> Chart<'a> {
    pub fn new(caption: impl Into<String>, x: Axis<'a>, y: Axis<'a>) -> Self {
        Self { caption: caption.into(), axes: [x, y], series: Vec::new() }
    }

    pub fn line(self, name: &str, points: impl IntoIterator<Item = Point>) -> Self {
        self.with(name, points, Style::Line)
    }

    pub fn dots(self, name: &str, points: impl IntoIterator<Item = Point>) -> Self {
        self.with(name, points, Style::Dots)
    }

    /// For a few points, each of which matters.
    pub fn marked_line(self, name: &str, points: impl IntoIterator<Item = Point>) -> Self {
        self.with(name, points, Style::Both)
    }

    /// Points, each with the half width of its interval. No whisker goes below zero.
    pub fn with_intervals(self, name: &str, points: impl IntoIterator<Item = (Point, f64)>) -> Self {
        let (points, before): (Vec<_>, _) = (points.into_iter().collect(), self.series.len());
        let mut chart = self.marked_line(name, points.iter().map(|&(point, _)| point));
        if let Some(series) = chart.series.get_mut(before) {
            let whisker = |([x, y], margin): (Point, f64)| [[x, (y - margin).max(0.0)], [x, y + margin]];
            series.whiskers = points.into_iter().filter(|&(_, margin)| margin > 0.0).map(whisker).collect();
        }
        chart
    }

    /// Each point's value holds from the point before, or from zero.
    pub fn steps(self, name: &str, points: impl IntoIterator<Item = Point>) -> Self {
        let mut from = 0.0;
        self.line(name, points.into_iter().flat_map(|[x, y]| [[std::mem::replace(&mut from, x), y], [x, y]]))
    }

    fn with(mut self, name: &str, points: impl IntoIterator<Item = Point>, style: Style) -> Self {
        let fits = |&[x, y]: &Point| self.axes[0].admits(x) && self.axes[1].admits(y);
        let points: Vec<_> = points.into_iter().filter(fits).collect();
        self.series.extend((!points.is_empty()).then(|| Series {
            name: name.to_owned(),
            points,
            style,
            whiskers: Vec::new(),
        }));
        self
    }

    fn svg(&self) -> Option<String> {
        let points = || {
            self.series.iter().flat_map(|series| series.points.iter().chain(series.whiskers.as_flattened()))
        };
        let values = |axis: usize| points().map(move |point| point[axis]);
        let (x, y) = (self.axes[0].range(values(0), 0.0), self.axes[1].range(values(1), HEADROOM));
        let mut svg = String::new();
        let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        let logarithmic = |range: Range<f64>| range.clone().log_scale().with_key_points(round_values(range));
        match self.axes.map(|axis| axis.logarithmic) {
            [false, false] => self.draw(area, x, y),
            [true, false] => self.draw(area, logarithmic(x), y),
            [false, true] => self.draw(area, x, logarithmic(y)),
            [true, true] => self.draw(area, logarithmic(x), logarithmic(y)),
        }?;
        Some(svg.replacen(" xmlns=\"http://www.w3.org/2000/svg\"", " role=\"img\"", 1))
    }

    fn draw<X, Y>(&self, area: DrawingArea<SVGBackend, Shift>, x: X, y: Y) -> Option<()>
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
        Y: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let mut builder = ChartBuilder::on(&area);
        builder.margin_top(10).margin_right(24).x_label_area_size(44).y_label_area_size(84);
        let mut chart = builder.build_cartesian_2d(x, y).ok()?;
        let [show_x, show_y] =
            [(self.axes[0], chart.x_range()), (self.axes[1], chart.y_range())].map(|(axis, range)| {
                let least = if axis.logarithmic { 0.0 } else { ROUNDING * (range.end - range.start).abs() };
                move |value: &f64| (axis.show)(if value.abs() < least { 0.0 } else { *value })
            });
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(self.axes[0].title).x_labels(MAX_TICKS).x_label_formatter(&show_x);
        mesh.y_desc(self.axes[1].title).y_labels(MAX_TICKS).y_label_formatter(&show_y);
        mesh.max_light_lines(0).light_line_style(TRANSPARENT).bold_line_style(RGBColor(232, 235, 240));
        mesh.axis_style(RGBColor(150, 158, 170)).label_style(("sans-serif", 16)).draw().ok()?;
        for (series, colour) in self.series.iter().zip(COLOURS.iter().cycle()) {
            let points = series.points.iter().map(|&[x, y]| (x, y));
            let whisker =
                |ends: &[Point; 2]| PathElement::new(ends.map(<(f64, f64)>::from), colour.stroke_width(2));
            chart.draw_series(series.whiskers.iter().map(whisker)).ok()?;
            if series.style != Style::Dots {
                chart
                    .draw_series([PathElement::new(
                        points.clone().collect::<Vec<_>>(),
                        colour.stroke_width(2),
                    )])
                    .ok()?;
            }
            if series.style != Style::Line {
                let (radius, opacity) =
                    if series.points.len() > MAX_SOLID_DOTS { (2, 0.4) } else { (3, 1.0) };
                chart
                    .draw_series(points.map(|at| Circle::new(at, radius, colour.mix(opacity).filled())))
                    .ok()?;
            }
        }
        area.present().ok()
    }
}

impl maud::Render for Chart<'_> {
    /// A chart with no points is left out.
    fn render(&self) -> Markup {
        let colour = |RGBColor(red, green, blue): RGBColor| format!("#{red:02x}{green:02x}{blue:02x}");
        let named =
            self.series.iter().zip(COLOURS.iter().cycle()).filter(|(series, _)| !series.name.is_empty());
        html! {
            @if let Some(svg) = (!self.series.is_empty()).then(|| self.svg()).flatten() {
                figure {
                    figcaption { (self.caption) }
                    (PreEscaped(svg))
                    (legend(named.map(|(series, &own)| (colour(own), &*series.name))))
                }
            }
        }
    }
}

/// Ticks for a logarithmic axis: as fine a choice of 1, 2 and 5 as fits.
fn round_values(range: Range<f64>) -> Vec<f64> {
    let decades = range.start.log10().floor() as i32..=range.end.log10().ceil().min(300.0) as i32;
    let ticks = |digits: &[f64]| -> Vec<f64> {
        let all =
            decades.clone().flat_map(|decade| digits.iter().map(move |digit| digit * 10f64.powi(decade)));
        all.filter(|value| range.contains(value)).collect()
    };
    let fine = ticks(&[1.0, 2.0, 5.0]);
    let ticks = if fine.len() <= MAX_TICKS { fine } else { ticks(&[1.0]) };
    ticks.iter().copied().step_by(ticks.len().div_ceil(MAX_TICKS).max(1)).collect()
}

pub fn legend<'a>(entries: impl Iterator<Item = (String, &'a str)>) -> Markup {
    html! { p.legend { @for (colour, name) in entries { span { i style={ "background:" (colour) } {} (name) } } } }
}
