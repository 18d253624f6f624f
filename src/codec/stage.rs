//! The table of stages.

use super::classic::{arith, arith_static, huffman, lz77, mtf, rle};
use super::description::Description;
use super::parameters::ParameterShape;
use super::{btree, bwt, filter, mix, ranks, repeats, rows, sieve, words, zstd};

/// Makes [`Stage`] from its rows. The ids are its discriminants, so equal ones don't compile.
macro_rules! stages {
    ($($variant:ident => $description:expr,)+) => {
        /// One reversible transform.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub(crate) enum Stage {
            $($variant = $description.id,)+
        }

        impl Stage {
            /// In the order of their ids.
            pub(crate) const ALL: &[Self] = &[$(Self::$variant,)+];

            pub(super) fn description(self) -> &'static Description {
                match self {
                    $(Self::$variant => &$description,)+
                }
            }
        }
    };
}

stages! {
    Rle => rle::STAGE,
    Bwt => bwt::STAGE,
    Mtf => mtf::STAGE,
    Lz77 => lz77::STAGE,
    Huffman => huffman::STAGE,
    Arith => arith::STAGE,
    ArithStatic => arith_static::STAGE,
    Filter => filter::STAGE,
    Repeats => repeats::STAGE,
    Sieve => sieve::STAGE,
    Ranks => ranks::STAGE,
    Mix => mix::STAGE,
    Runs => ranks::runs::STAGE,
    Zstd => zstd::STAGE,
    Btree => btree::STAGE,
    Rows => rows::STAGE,
    Words => words::STAGE,
}

impl Stage {
    pub(crate) fn id(self) -> u8 {
        self as u8
    }

    pub(crate) fn from_id(id: u8) -> Option<Self> {
        Self::ALL.iter().copied().find(|stage| stage.id() == id)
    }

    pub(crate) fn name(self) -> &'static str {
        self.description().name
    }

    pub(crate) fn parameters(self) -> ParameterShape {
        self.description().parameters
    }
}
