//! The SVG chart of ratio, encode time and decode time: against input length for a lone file, and side
//! by side for several.

mod axis;
mod svg;

use std::cmp::Reverse;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::trial::{Analysis, Candidate, Measurements, TrialCost, by_type, milliseconds};
use crate::cli::size::{count, human};
use axis::Axis;
use svg::{curve, line, mark, stroke, text};

const WIDTH: f64 = 940.0;
/// The left and right edges of the panels. The legend is to their right.
const LEFT: f64 = 90.0;
const RIGHT: f64 = 700.0;
/// Each panel's height, without its title and labels.
const PLOT: f64 = 230.0;
/// More files than this are shown by type.
const MAX_COLUMNS: usize = 16;
/// The most characters of a name that are shown, from its end.
const MAX_NAME: usize = 20;

/// What runs from left to right.
enum Across {
    Lengths(Axis),
    /// The two lines of each column's label.
    Columns(Vec<[String; 2]>),
}

/// `None` if all the files are empty.
fn arrange(analyses: &[Analysis]) -> Option<(Across, Vec<Measurements>)> {
    let files = Vec::from_iter(analyses.iter().filter(|it| it.whole.size > 0));
    let mut columns: Vec<_> = match (analyses, files.len()) {
        (_, 0) => return None,
        ([lone], _) => {
            let points = [&lone.prefixes[..], std::slice::from_ref(&lone.whole)].concat();
            return Some((
                Across::Lengths(Axis::lengths(points[0].size, lone.whole.size)),
                points,
            ));
        }
        (_, ..=MAX_COLUMNS) => files
            .iter()
            .map(|it| (shortened(&it.name), it.whole.clone()))
            .collect(),
        _ => (by_type(analyses).into_iter())
            .map(|(name, files)| {
                let label = format!("{}, {}", shortened(name), count(files.len() as u64, "file"));
                (label, Measurements::sum(&files))
            })
            .collect(),
    };
    columns.sort_by_key(|it| Reverse(it.1.size));
    let columns = columns.into_iter().take(MAX_COLUMNS).rev();
    let (labels, points) = columns
        .map(|(name, it)| ([name, human(it.size)], it))
        .unzip();
    Some((Across::Columns(labels), points))
}

fn shortened(name: &str) -> String {
    match name.char_indices().rev().nth(MAX_NAME) {
        Some((at, c)) => format!("…{}", &name[at + c.len_utf8()..]),
        None => name.into(),
    }
}

impl Across {
    fn edge(columns: usize, at: f64) -> f64 {
        LEFT + at / columns as f64 * (RIGHT - LEFT)
    }

    /// Where a point is drawn. In a column, the series stand side by side, at this `share` of it.
    fn x(&self, at: usize, point: &Measurements, share: f64) -> f64 {
        match self {
            Self::Lengths(axis) => LEFT + axis.share(point.size as f64) * (RIGHT - LEFT),
            Self::Columns(labels) => Self::edge(labels.len(), at as f64 + 0.15 + 0.7 * share),
        }
    }

    /// Its grid and its labels.
    fn draw(&self, top: f64, bottom: f64) -> String {
        let (mut svg, middle) = (String::new(), "text-anchor='middle'");
        let rule = |x| line([x, top, x, bottom], "stroke='#ddd'");
        match self {
            Self::Lengths(axis) => {
                for (length, label) in &axis.ticks {
                    let x = LEFT + axis.share(*length) * (RIGHT - LEFT);
                    svg += &(rule(x) + &text(x, bottom + 16.0, middle, label));
                }
                svg + &text(RIGHT, bottom + 33.0, "text-anchor='end'", "input length")
            }
            Self::Columns(labels) => {
                for (at, [name, size]) in labels.iter().enumerate() {
                    let [edge, x] = [0.0, 0.5].map(|it| Self::edge(labels.len(), at as f64 + it));
                    let y = bottom + 16.0;
                    svg += &rule(edge);
                    svg += &match self.is_slanted() {
                        false => text(x, y, middle, name) + &text(x, y + 15.0, middle, size),
                        true => {
                            let style =
                                format!("text-anchor='end' transform='rotate(-50 {x:.1} {y:.1})'");
                            text(x, y, &style, name)
                                + &text(x, y + 13.0, &format!("{style} fill='#666'"), size)
                        }
                    };
                }
                svg + &rule(RIGHT)
            }
        }
    }

    /// Whether its labels are too wide to stand side by side.
    fn is_slanted(&self) -> bool {
        let is_wide = |label: &String, columns| {
            label.chars().count() as f64 * 7.5 > (RIGHT - LEFT) / columns as f64
        };
        matches!(self, Self::Columns(labels) if labels.iter().flatten().any(|it| is_wide(it, labels.len())))
    }
}

const TITLE: &str = "<title>Ratio and time of each method</title>";

/// Whether there is a chart at `path` that was drawn here.
pub fn is_at(path: &Path) -> bool {
    let start = || io::read_to_string(File::open(path)?.take(256));
    path.is_file() && start().is_ok_and(|it| it.starts_with("<svg") && it.contains(TITLE))
}

/// `None` if all the files are empty.
pub fn draw(analyses: &[Analysis], candidates: &[Candidate]) -> Option<String> {
    let (across, points) = arrange(analyses)?;
    // Only the starts of one file have anything to do with each other.
    let is_joined = matches!(across, Across::Lengths(_));
    let panel_height = PLOT + if across.is_slanted() { 175.0 } else { 75.0 };
    let height = (3.0 * panel_height + 10.0).max(60.0 + 22.0 * candidates.len() as f64);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' \
         viewBox='0 0 {WIDTH} {height}' font-family='sans-serif' font-size='12'>\n\
         {TITLE}\n\
         <rect width='100%' height='100%' fill='white'/>\n"
    );

    type Value = fn(&Measurements, &TrialCost) -> f64;
    type Scale = fn(f64, f64) -> Axis;
    let panels: [(&str, Value, Scale); 3] = [
        (
            "Ratio: coded size over input length",
            |point, cost| point.ratio(cost) * 100.0,
            Axis::percentages,
        ),
        ("Encode time", |_, c| milliseconds(c.encode), Axis::times),
        ("Decode time", |_, c| milliseconds(c.decode), Axis::times),
    ];
    for (panel, (title, value, scale)) in panels.into_iter().enumerate() {
        let values = (points.iter()).flat_map(|p| p.costs.iter().map(move |cost| value(p, cost)));
        let values = scale(values.clone().reduce(f64::min)?, values.reduce(f64::max)?);
        let bottom = panel as f64 * panel_height + 35.0 + PLOT;
        let y = |value: f64| bottom - values.share(value) * PLOT;
        svg += &text(
            LEFT,
            bottom - PLOT - 12.0,
            "font-size='15' font-weight='bold'",
            title,
        );
        svg += &across.draw(bottom - PLOT, bottom);
        for (value, label) in &values.ticks {
            svg += &line([LEFT, y(*value), RIGHT, y(*value)], "stroke='#ddd'");
            svg += &text(LEFT - 8.0, y(*value) + 4.0, "text-anchor='end'", label);
        }
        for index in 0..candidates.len() {
            let share = (index as f64 + 0.5) / candidates.len() as f64;
            let place = |(at, p)| (across.x(at, p, share), y(value(p, &p.costs[index])));
            let places = Vec::from_iter(points.iter().enumerate().map(place));
            svg.extend(is_joined.then(|| curve(index, &places)));
            svg.extend(places.into_iter().map(|it| mark(index, it)));
        }
    }
    for (index, candidate) in candidates.iter().enumerate() {
        let y = 42.0 + 22.0 * index as f64;
        svg.extend(is_joined.then(|| line([RIGHT + 25.0, y, RIGHT + 55.0, y], &stroke(index))));
        svg += &mark(index, (RIGHT + 40.0, y));
        svg += &text(RIGHT + 62.0, y + 4.0, "", &candidate.to_string());
    }
    Some(svg + "</svg>\n")
}
