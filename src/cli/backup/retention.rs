//! Which generations `prune` keeps. The rules are restic's.

use std::collections::BTreeSet;

use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::Timestamp;

#[derive(Debug, Default, clap::Args)]
#[group(required = true, multiple = true)]
#[command(next_help_heading = "What to keep")]
pub struct Retention {
    /// Keep the last N generations
    #[arg(long, value_name = "N")]
    keep_last: Option<usize>,

    /// Keep the last one of each of the last N days that have any
    #[arg(long, value_name = "N")]
    keep_daily: Option<usize>,

    /// The same for weeks, which start on Monday
    #[arg(long, value_name = "N")]
    keep_weekly: Option<usize>,

    /// The same for months
    #[arg(long, value_name = "N")]
    keep_monthly: Option<usize>,
}

/// What two generations have in common if they count as one.
type Period = fn(u64, Date) -> (i64, i16);

impl Retention {
    fn rules(&self) -> [(usize, Period); 4] {
        let rules: [(_, Period); 4] = [
            (self.keep_last, |number, _| (number as i64, 0)),
            (self.keep_daily, |_, day| {
                (day.year().into(), day.day_of_year())
            }),
            (self.keep_weekly, |_, day| {
                let week = day.iso_week_date();
                (week.year().into(), week.week().into())
            }),
            (self.keep_monthly, |_, day| {
                (day.year().into(), day.month().into())
            }),
        ];
        rules.map(|(count, period)| (count.unwrap_or(0), period))
    }

    pub fn keeps_nothing(&self) -> bool {
        self.rules().iter().all(|rule| rule.0 == 0)
    }

    /// The numbers of those that any rule keeps. They come in the order in which they were made.
    pub fn kept(&self, all: &[(u64, Timestamp)], zone: &TimeZone) -> BTreeSet<u64> {
        let mut kept = BTreeSet::new();
        for (count, period) in self.rules() {
            let mut seen = BTreeSet::new();
            for &(number, time) in all.iter().rev() {
                // A reproducible generation may have no date, and must not pass for one of its day.
                let time = jiff::Timestamp::from_second(time.seconds()).ok();
                let date = time
                    .filter(|it| !it.is_zero())
                    .map(|it| zone.to_datetime(it).date());
                let period = date.map_or((number as i64, 0), |date| period(number, date));
                if seen.len() < count && seen.insert(period) {
                    kept.insert(number);
                }
            }
        }
        kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_keeps_the_last_of_its_periods_in_local_time() {
        let times = [
            "2024-11-30T12:00Z",
            "2024-12-28T12:00Z",
            "2024-12-29T12:00Z",
            "2024-12-30T12:00Z",
            "2024-12-31T08:00Z",
            "2024-12-31T23:30Z",
            "2025-01-03T12:00Z",
        ];
        let time =
            |text: &str| Timestamp::new(text.parse::<jiff::Timestamp>().unwrap().as_second(), 0);
        let all = Vec::from_iter((1..).zip(times.map(time)));
        for (counts, hours, expected) in [
            ([2, 0, 0, 0], 0, &[6, 7][..]),
            ([0, 3, 0, 0], 0, &[4, 6, 7]),
            ([0, 3, 0, 0], 1, &[5, 6, 7]),
            ([0, 0, 2, 0], 0, &[3, 7]),
            ([0, 0, 0, 9], 0, &[1, 6, 7]),
            ([0, 0, 0, 2], 1, &[5, 7]),
            ([1, 2, 3, 0], 0, &[1, 3, 6, 7]),
        ] {
            let [keep_last, keep_daily, keep_weekly, keep_monthly] = counts.map(Some);
            let retention = Retention {
                keep_last,
                keep_daily,
                keep_weekly,
                keep_monthly,
            };
            let kept = retention.kept(&all, &TimeZone::fixed(jiff::tz::offset(hours)));
            assert_eq!(Vec::from_iter(kept), expected, "{counts:?} {hours}");
        }
    }
}
