//! The sections that set an approximate run beside the exact one.

use super::chart::{Axis, Chart};
use super::hurst::{figure, plots};
use super::page::{self, Cell, Tone, card};
use crate::network::show::{self, percent, seconds};
use crate::studies::validation::{Agreement, HurstCheck, ValidationDigest, Verdict};
use maud::{Markup, html};

pub fn answer(found: &ValidationDigest) -> Markup {
    let (tone, answer) = match found.verdict {
        Verdict::WithinNoise => (Tone::Good, "Yes, to within the noise"),
        Verdict::Small => (Tone::Good, "Yes, closely"),
        Verdict::Large => (Tone::Bad, "No"),
    };
    let [approximate_s, exact_s] = found.wall_s;
    let speed = format!("{} against {} for the exact run.", seconds(approximate_s), seconds(exact_s));
    html! {
        div.grid {
            (card(tone, "Does it match the exact run", answer, &found.conclusion))
            (self_similarity(found))
            (card(if exact_s >= approximate_s { Tone::Good } else { Tone::Doubtful }, "Speed-up", &format!("{:.2} times", exact_s / approximate_s), &speed))
        }
        @for culprit in &found.culprits {
            p.warning { b { "Border " (culprit.from) " → " (culprit.to) " causes " (percent(culprit.share)) " of the error. " } (culprit.advice) }
        }
    }
}

pub fn details(found: &ValidationDigest) -> Markup {
    let metrics = found.metrics.iter().map(|(name, error, noise)| {
        let pair =
            |error: f64, noise| Cell::Number(error.abs(), format!("{} ({})", percent(error), percent(noise)));
        vec![
            Cell::text(name),
            pair(error.total, noise.total),
            pair(error.median, noise.median),
            pair(error.p95, noise.p95),
            pair(error.max, noise.max),
        ]
    });
    let criteria = found.criteria.iter().map(|criterion| {
        vec![
            Cell::text(&criterion.name),
            Cell::of(criterion.error, percent),
            Cell::of(criterion.limit, percent),
            Cell::of(criterion.noise, percent),
            Cell::of(criterion.chaos, percent),
        ]
    });
    let offenders = found.offenders.iter().map(|(texts, shares)| {
        texts
            .iter()
            .map(|text| Cell::text(text))
            .chain(shares.map(|share| Cell::of(share, percent)))
            .collect()
    });
    let against = |caption, show, points: &Vec<[f64; 2]>| {
        let most = points.iter().flatten().copied().fold(0.0, f64::max);
        Chart::new(caption, Axis::new("Exact", show), Axis::new("Approximate", show))
            .dots("a flow", points.clone())
            .line("no error", [[0.0; 2], [most; 2]])
    };
    html! {
        @if !found.criteria.is_empty() {
            h2 { "What the verdict counts" }
            p.note { "Noise is how far exact runs with other seeds differ. Chaos is how far they differ when flows only start slightly later." }
            (page::table(&["Figure", "Error", "Large above", "Noise", "Chaos"], criteria))
        }
        h2 { "Error" }
        p.note { "In brackets: the noise between exact runs with different seeds." }
        (page::table(&["Metric", "Total", "Median", "95th percentile", "Worst"], metrics))
        div.grid.pairs {
            (against("Packets delivered", show::compact as fn(f64) -> String, &found.packets))
            (against("Mean delay", seconds, &found.delays))
        }
        @if !found.offenders.is_empty() {
            h2 { "Worst offenders" }
            (page::table(&["Flow or link", "Metric", "Approximate", "Exact", "Error", "Noise"], offenders))
        }
        @for check in &found.hurst.checks { (side_by_side(check)) }
    }
}

fn self_similarity(found: &ValidationDigest) -> Markup {
    let question = "Is self-similarity kept";
    match found.hurst.worst() {
        None => card(Tone::Doubtful, question, "Not measured", &found.hurst.skipped.join(" ")),
        Some(check) => match check.agreement() {
            Agreement::Close => card(Tone::Good, question, "Yes", &check.sentence()),
            Agreement::WithinNoise => {
                card(Tone::Doubtful, question, "To within the noise", &check.sentence())
            }
            Agreement::Apart => card(Tone::Bad, question, "No", &check.sentence()),
        },
    }
}

fn side_by_side(check: &HurstCheck) -> Markup {
    let rows = check.split.estimates().into_iter().zip(check.exact.estimates()).map(
        |((name, split), (_, exact))| {
            let cell = |own: &genesis_analysis::hurst::Estimate| {
                Cell::Number(
                    own.h,
                    format!("{} ({} to {})", figure(own.h), figure(own.low), figure(own.high)),
                )
            };
            vec![
                Cell::text(name),
                cell(split),
                cell(exact),
                Cell::of(split.h - exact.h, |apart| format!("{apart:+.3}")),
            ]
        },
    );
    let [split, exact] = [("Split · ", &check.split), ("Exact · ", &check.exact)]
        .map(|(whose, analysis)| plots(whose, analysis, "packets arriving", Some(check.bin_s)));
    let content = html! {
        p { (check.sentence()) }
        p.note { "Packets reaching its queue, in " (show::count(check.exact.points)) " bins of " (seconds(check.bin_s)) ". In brackets: 95% intervals." }
        (page::warnings(&check.exact.warnings))
        (page::table(&["Estimator", "H, split", "H, exact", "Difference"], rows))
        div.grid.pairs { @for (split, exact) in split.iter().zip(&exact) { (split) (exact) } }
    };
    page::folded(&format!("Self-similarity at {}", check.link), content)
}
