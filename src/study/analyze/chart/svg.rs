//! The chart's lines, marks and text.

/// Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes and shapes tell the rounds.
const COLOURS: [&str; 7] = [
    "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000",
];
const DASHES: [&str; 3] = ["none", "7 4", "2 3"];

/// The style of the line of the series with this index.
pub fn stroke(index: usize) -> String {
    let colour = COLOURS[index % COLOURS.len()];
    let dashes = DASHES[index / COLOURS.len() % DASHES.len()];
    format!("stroke='{colour}' stroke-width='1.8' stroke-dasharray='{dashes}'")
}

pub fn mark(index: usize, (x, y): (f64, f64)) -> String {
    let colour = COLOURS[index % COLOURS.len()];
    match index / COLOURS.len() % DASHES.len() {
        0 => format!("<circle cx='{x:.1}' cy='{y:.1}' r='3' fill='{colour}'/>\n"),
        1 => format!(
            "<path d='M{x:.1} {y:.1}m-3 -3h6v6h-6z' fill='white' stroke='{colour}' stroke-width='1.5'/>\n"
        ),
        _ => format!("<path d='M{x:.1} {y:.1}m0 -4l4 7h-8z' fill='{colour}'/>\n"),
    }
}

pub fn curve(index: usize, points: &[(f64, f64)]) -> String {
    let path = String::from_iter(points.iter().map(|(x, y)| format!("{x:.1},{y:.1} ")));
    format!(
        "<polyline points='{path}' fill='none' {}/>\n",
        stroke(index)
    )
}

pub fn line([x1, y1, x2, y2]: [f64; 4], style: &str) -> String {
    format!("<line x1='{x1:.1}' y1='{y1:.1}' x2='{x2:.1}' y2='{y2:.1}' {style}/>\n")
}

/// `content` has no control characters.
pub fn text(x: f64, y: f64, style: &str, content: &str) -> String {
    let content = content
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;");
    let content = content.replace(['\u{fffe}', '\u{ffff}'], "?");
    format!("<text x='{x:.1}' y='{y:.1}' {style}>{content}</text>\n")
}
