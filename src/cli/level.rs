//! `--level N`, and its short forms `-0` to `-9`.

use clap::{Arg, ArgAction, ArgMatches, Command, Error, value_parser};

const DIGITS: [&str; 10] = ["0", "1", "2", "3", "4", "5", "6", "7", "8", "9"];
const LONG: &str = "level";

/// The level given last, if any.
#[derive(Clone, Copy, Debug, Default)]
pub struct Level(pub Option<u8>);

impl clap::Args for Level {
    fn augment_args(command: Command) -> Command {
        let long = Arg::new(LONG)
            .long(LONG)
            .value_name("N")
            .value_parser(value_parser!(u8).range(0..=9))
            .help("From 0, the fastest, to 9, the smallest; -0 to -9 for short [default: 5]");
        let shorts = DIGITS.into_iter().zip('0'..).map(|(id, digit)| {
            let short = Arg::new(id)
                .short(digit)
                .action(ArgAction::SetTrue)
                .hide(true);
            short.overrides_with_all(DIGITS).overrides_with(LONG)
        });
        command.arg(long).args(shorts)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let short = (0..).zip(DIGITS).find(|(_, id)| matches.get_flag(id));
        Ok(Self(
            short
                .map(|(level, _)| level)
                .or(matches.get_one(LONG).copied()),
        ))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        self.0 = Self::from_arg_matches(matches)?.0.or(self.0);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, FromArgMatches};

    use super::*;

    #[test]
    fn the_last_level_given_counts() {
        for (flags, level) in [
            ("", None),
            ("-9 -1", Some(1)),
            ("-1 --level 9", Some(9)),
            ("--level 9 -2", Some(2)),
            ("-9 -9", Some(9)),
            ("-9 -0", Some(0)),
        ] {
            let command = Level::augment_args(Command::new("pack").no_binary_name(true));
            let matches = command
                .try_get_matches_from(flags.split_whitespace())
                .unwrap();
            assert_eq!(
                Level::from_arg_matches(&matches).unwrap().0,
                level,
                "{flags}"
            );
        }
    }
}
