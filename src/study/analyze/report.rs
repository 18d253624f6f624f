//! The analysis as text and as JSON.

use std::path::Path;

use serde_json::Value;

use super::trial::{Analysis, Candidate, Measurements, TrialCost, by_type, milliseconds};
use crate::cli::json::Object;
use crate::cli::size::{count, grouped};
use crate::cli::source::NamedInput;
use crate::study::table::table;

/// A faster method is recommended if it is at most this much larger than the smallest.
const CLOSE_ENOUGH: f64 = 1.03;
/// Storing is recommended if the best ratio is above this.
const NOT_WORTH_IT: f64 = 0.98;

pub fn json(path: &Path, analysis: &Analysis, candidates: &[Candidate], histogram: bool) -> String {
    let whole = &analysis.whole;
    let mut methods = Object::default();
    for (candidate, cost) in candidates.iter().zip(&whole.costs) {
        let cost = Object::default()
            .with("bytes", cost.bytes)
            .with("bits_per_byte", whole.ratio(cost) * 8.0)
            .with("encode_ms", milliseconds(cost.encode))
            .with("decode_ms", milliseconds(cost.decode))
            .with("saved_per_second", whole.saved_per_second(cost).round());
        methods = methods.with(&candidate.to_string(), cost);
    }
    let mut object = Object::default()
        .with_name("path", path.as_os_str().as_encoded_bytes())
        .with("size", whole.size)
        .with("entropy", analysis.entropy)
        .with("methods", methods)
        .with("recoded", Vec::from_iter(whole.recoded.iter().copied()));
    if histogram {
        object = object.with("histogram", analysis.histogram);
    }
    format!("{}\n", Value::from(object))
}

pub fn file(path: &Path, analysis: &Analysis, candidates: &[Candidate], histogram: bool) -> String {
    let (name, size) = (NamedInput(path).name(), count(analysis.whole.size, "byte"));
    if analysis.whole.size == 0 {
        return format!("{name}: {size}\n\n");
    }
    let [h0, h1, h2] = analysis.entropy;
    let mut text = format!(
        "{name}: {size}\n  \
         entropy in bits per byte: {h0:.4} (order 0), {h1:.4} (order 1), {h2:.4} (order 2)\n"
    );
    let recoded = Vec::from_iter(analysis.whole.recoded.iter().copied());
    if !recoded.is_empty() {
        text += &format!("  recoded from level 4 up: {}\n", recoded.join(", "));
    }
    text += "\n";
    if histogram {
        text += &draw_histogram(&analysis.histogram);
    }
    text + &costs(&analysis.whole, candidates) + "\n"
}

fn costs(measured: &Measurements, candidates: &[Candidate]) -> String {
    let header = [
        "method",
        ">bytes",
        ">bits/byte",
        ">ratio",
        ">encode ms",
        ">decode ms",
        ">saved MB/s",
    ];
    let row = |(candidate, cost): (&Candidate, &TrialCost)| {
        [
            candidate.to_string(),
            grouped(cost.bytes),
            format!("{:.3}", measured.ratio(cost) * 8.0),
            percent(measured.ratio(cost)),
            format!("{:.1}", milliseconds(cost.encode)),
            format!("{:.1}", milliseconds(cost.decode)),
            format!("{:.2}", measured.saved_per_second(cost) / 1e6),
        ]
    };
    table(header, candidates.iter().zip(&measured.costs).map(row))
}

fn percent(ratio: f64) -> String {
    format!("{:.1}%", ratio * 100.0)
}

/// One bar for each byte value that occurs.
fn draw_histogram(histogram: &[u64; 256]) -> String {
    const LONGEST: f64 = 40.0;
    let total = histogram.iter().sum::<u64>() as f64;
    let most = histogram.iter().copied().max().unwrap_or(0) as f64;
    let present = (0..=u8::MAX).zip(histogram).filter(|&(_, &n)| n > 0);
    let rows = present.map(|(byte, &count)| {
        let shown = match byte {
            b' ' => "space".into(),
            b'\t' | b'\n' | b'\r' => byte.escape_ascii().to_string(),
            b'!'..=b'~' => char::from(byte).into(),
            _ => String::new(),
        };
        let bar = "#".repeat((count as f64 / most * LONGEST).round() as usize);
        let share = percent(count as f64 / total);
        [format!("0x{byte:02x}"), shown, grouped(count), share, bar]
    });
    table(["byte", "", ">count", ">share", ""], rows) + "\n"
}

/// The totals, the summary by type, and the recommendation.
pub fn summary(analyses: &[Analysis], candidates: &[Candidate]) -> String {
    let total = Measurements::sum(&Vec::from_iter(analyses.iter().map(|it| &it.whole)));
    if total.size == 0 {
        return String::new();
    }
    let mut text = String::new();
    if analyses.len() > 1 {
        let files = count(analyses.len() as u64, "file");
        let (size, costs) = (count(total.size, "byte"), costs(&total, candidates));
        let types = types(analyses, candidates);
        text = format!("Total: {files}, {size}\n{costs}\nBy type\n{types}\n");
    }
    let (option, why) = recommend(&total, candidates);
    text + &format!("Recommended: bsar pack {option}\n  {why}\n")
}

/// The ratios are those of each type's smallest method: over all its bytes, and then of its files.
fn types(analyses: &[Analysis], candidates: &[Candidate]) -> String {
    let rows = by_type(analyses).into_iter().map(|(name, files)| {
        let sum = Measurements::sum(&files);
        let best = smallest(&sum);
        let ratios = files.iter().map(|it| it.ratio(&it.costs[best]));
        [
            name.into(),
            grouped(files.len() as u64),
            grouped(sum.size),
            candidates[best].to_string(),
            percent(sum.ratio(&sum.costs[best])),
            percent(ratios.clone().sum::<f64>() / files.len() as f64),
            percent(ratios.clone().fold(f64::INFINITY, f64::min)),
            percent(ratios.fold(0.0, f64::max)),
            format!("{:.2}", sum.saved_per_second(&sum.costs[best]) / 1e6),
            recommend(&sum, candidates).0,
        ]
    });
    let header = [
        "type",
        ">files",
        ">bytes",
        "smallest",
        ">ratio",
        ">mean",
        ">best",
        ">worst",
        ">saved MB/s",
        "recommended",
    ];
    table(header, rows)
}

fn smallest(measured: &Measurements) -> usize {
    let costs = measured.costs.iter().enumerate();
    let best = costs.min_by_key(|(_, cost)| cost.bytes);
    best.map_or(0, |(index, _)| index)
}

/// An option for `pack`, and the reason for it.
fn recommend(measured: &Measurements, candidates: &[Candidate]) -> (String, String) {
    let best = smallest(measured);
    let least = &measured.costs[best];
    if measured.ratio(least) > NOT_WORTH_IT {
        let why = format!(
            "No method tried saves {:.0}%.",
            (1.0 - NOT_WORTH_IT) * 100.0
        );
        return ("-m store".into(), why);
    }
    let time = |cost: &TrialCost| cost.encode + cost.decode;
    let (chosen, cost) = (measured.costs.iter().enumerate())
        .filter(|(_, cost)| cost.bytes as f64 <= least.bytes as f64 * CLOSE_ENOUGH)
        .min_by_key(|(_, cost)| time(cost))
        .unwrap_or((best, least));
    let ratio = percent(measured.ratio(cost));
    let why = if cost.bytes == least.bytes {
        format!("It is the smallest, at {ratio} of the input.")
    } else {
        format!(
            "At {ratio} of the input it is {} larger than the smallest ({}), in {} of the time.",
            percent(cost.bytes as f64 / least.bytes as f64 - 1.0),
            candidates[best],
            percent(time(cost).div_duration_f64(time(least))),
        )
    };
    (candidates[chosen].option(), why)
}
