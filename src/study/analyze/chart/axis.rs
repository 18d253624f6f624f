//! The scales of the chart.

use crate::cli::size::human;

/// A scale that runs from its first tick to its last.
pub struct Axis {
    pub ticks: Vec<(f64, String)>,
    logarithmic: bool,
}

impl Axis {
    fn powers(base: f64, least: f64, most: f64, label: fn(f64) -> String) -> Self {
        let first = (least.log(base) + 1e-9).floor() as i32;
        let last = ((most.log(base) - 1e-9).ceil() as i32).max(first + 1);
        let ticks = (first..=last).map(|power| base.powi(power));
        Self {
            ticks: ticks.map(|tick| (tick, label(tick))).collect(),
            logarithmic: true,
        }
    }

    pub fn lengths(least: u64, most: u64) -> Self {
        // Keep to about ten labels.
        let base = if most / least > 1 << 18 { 32.0 } else { 4.0 };
        Self::powers(base, least as f64, most as f64, |length| {
            human(length as u64).replace(".0", "")
        })
    }

    pub fn times(least: f64, most: f64) -> Self {
        Self::powers(10.0, least.max(0.001), most.max(0.001), |time| match time {
            ..0.5 => format!("{:.0} µs", time * 1000.0),
            ..500.0 => format!("{time:.0} ms"),
            _ => format!("{:.0} s", time / 1000.0),
        })
    }

    /// From zero, unless the block header of a tiny input would then flatten all the rest.
    pub fn percentages(least: f64, most: f64) -> Self {
        if most > 160.0 {
            let ticks = (-4..6).flat_map(|power| [1.0, 3.0].map(|it| it * 10f64.powi(power)));
            let ticks = ticks.filter(|tick| tick * 3.4 > least && tick / 3.4 < most);
            let label = |tick: f64| format!("{}%", (tick * 1e4).round() / 1e4);
            return Self {
                ticks: ticks.map(|tick| (tick, label(tick))).collect(),
                logarithmic: true,
            };
        }
        let step = if most > 60.0 { 20 } else { 5 };
        let last = (most as usize / step + 1) * step;
        let ticks = (0..=last).step_by(step);
        Self {
            ticks: ticks
                .map(|tick| (tick as f64, format!("{tick}%")))
                .collect(),
            logarithmic: false,
        }
    }

    /// How far along `value` lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        let place = |value: f64| if self.logarithmic { value.ln() } else { value };
        let (first, last) = (self.ticks[0].0, self.ticks[self.ticks.len() - 1].0);
        ((place(value) - place(first)) / (place(last) - place(first))).clamp(0.0, 1.0)
    }
}
