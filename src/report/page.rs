//! The frame of a page, and its common parts. `maud` escapes all text.

use maud::{DOCTYPE, Markup, PreEscaped, html};

/// The content security policy. It lets the page load nothing, whatever it holds.
const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

pub fn document(kind: &str, name: &str, body: Markup) -> Markup {
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                link rel="icon" href="data:,";
                title { (name) " - Genesis" }
                style { (PreEscaped(super::STYLE)) }
            }
            body {
                header { p.kind { "Genesis · " (kind) } h1 { (name) } }
                main { (body) }
                script { (PreEscaped(include_str!("web/tables.js"))) }
            }
        }
    }
}

/// The kind of a text that is a [`document`].
pub fn kind_of(text: &str) -> Option<&str> {
    text.strip_prefix(DOCTYPE.0)?.split_once(">Genesis · ")?.1.split('<').next()
}

/// The colour of a card.
#[derive(Clone, Copy)]
pub enum Tone {
    Neutral,
    Good,
    Doubtful,
    Bad,
}

/// One of the answers that a page opens with.
pub fn card(tone: Tone, question: &str, answer: &str, detail: &str) -> Markup {
    let class = match tone {
        Tone::Neutral => "card neutral",
        Tone::Good => "card good",
        Tone::Doubtful => "card doubtful",
        Tone::Bad => "card bad",
    };
    html! { div class=(class) { h3 { (question) } p.answer { (answer) } p { (detail) } } }
}

/// A section that stays closed until its heading is clicked.
pub fn folded(heading: &str, content: Markup) -> Markup {
    html! { details { summary { h2 { (heading) } } (content) } }
}

pub fn warnings(warnings: &[String]) -> Markup {
    html! { @for warning in warnings { p.warning { (warning) } } }
}

pub enum Cell {
    Text(String),
    /// A text, and a remark on it in grey.
    Remarked(String, String),
    /// What it sorts by, and what it shows.
    Number(f64, String),
}

impl Cell {
    pub fn text(text: &str) -> Self {
        Self::Text(text.to_owned())
    }

    /// With its ends, unless its name says those.
    pub fn flow(name: &str, ends: &str) -> Self {
        let is_said = crate::network::show::flow_with_ends(name, ends) == name;
        if is_said { Self::text(name) } else { Self::Remarked(name.to_owned(), ends.to_owned()) }
    }

    pub fn of(value: f64, show: impl FnOnce(f64) -> String) -> Self {
        Self::Number(value, show(value))
    }

    /// A missing value shows as a dash, and sorts below the rest.
    pub fn maybe(value: Option<f64>, show: impl FnOnce(f64) -> String) -> Self {
        value.map_or(Self::Number(-1.0, "–".to_owned()), |value| Self::of(value, show))
    }

    pub fn count(count: u64) -> Self {
        Self::Number(count as f64, crate::network::show::count(count))
    }
}

/// A table that sorts by whichever heading is clicked.
pub fn table(headings: &[&str], rows: impl Iterator<Item = Vec<Cell>>) -> Markup {
    let rows: Vec<_> = rows.collect();
    let is_number = |column: usize| rows.first().is_some_and(|row| matches!(row[column], Cell::Number(..)));
    html! {
        div.scroll { table {
            thead { tr { @for (column, heading) in headings.iter().enumerate() {
                th.number[is_number(column)] { button { (heading) } }
            } } }
            tbody { @for row in &rows { tr { @for cell in row { @match cell {
                Cell::Text(text) => td { (text) },
                Cell::Remarked(text, remark) => td { (text) span.note { " " (remark) } },
                Cell::Number(value, text) => td.number data-value=(value) { (text) },
            } } } } }
        } }
    }
}
