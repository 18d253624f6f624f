//! Reads gzip, bzip2, xz and zstd files: any number of members, with zeros between and after them.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

const BUFFER: usize = 256 << 10;
/// `zstd --long` and `xz` allow windows up to this power of two.
const MAX_WINDOW_LOG: u32 = 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    /// That of a file with this `start`.
    pub(super) fn of(start: &[u8]) -> Option<Self> {
        Some(match start {
            [0x1f, 0x8b, ..] => Self::Gzip,
            [b'B', b'Z', b'h', ..] => Self::Bzip2,
            [0xfd, b'7', b'z', b'X', ..] => Self::Xz,
            // The second is a skippable frame, with which pzstd starts.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            _ => return None,
        })
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
        }
    }
}

enum State<R: BufRead> {
    Between(R),
    Gzip(Box<flate2::bufread::GzDecoder<R>>),
    Bzip2(bzip2::bufread::BzDecoder<R>),
    Xz(Box<lzma_rust2::XzReader<R>>),
    Zstd(zstd::stream::read::Decoder<'static, R>),
    Failed,
}

pub(super) struct Decompressor<R: Read> {
    compression: Compression,
    state: State<BufReader<R>>,
}

impl<R: Read> Decompressor<R> {
    pub(super) fn new(compression: Compression, source: R) -> Self {
        let state = State::Between(BufReader::with_capacity(BUFFER, source));
        Self { compression, state }
    }

    fn begin(&self, mut source: BufReader<R>) -> io::Result<State<BufReader<R>>> {
        let start = source.fill_buf()?;
        if start.len() >= 4 && Compression::of(start) != Some(self.compression) {
            return Err(io::Error::new(
                ErrorKind::InvalidData,
                "something else follows it",
            ));
        }
        Ok(match self.compression {
            Compression::Gzip => State::Gzip(Box::new(flate2::bufread::GzDecoder::new(source))),
            Compression::Bzip2 => State::Bzip2(bzip2::bufread::BzDecoder::new(source)),
            Compression::Xz => {
                let kib = 1 << (MAX_WINDOW_LOG - 10);
                State::Xz(Box::new(lzma_rust2::XzReader::new_mem_limit(
                    source, false, kib,
                )))
            }
            Compression::Zstd => {
                let mut decoder = zstd::stream::read::Decoder::with_buffer(source)?.single_frame();
                decoder.window_log_max(MAX_WINDOW_LOG)?;
                State::Zstd(decoder)
            }
        })
    }

    fn next(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = match &mut self.state {
                State::Between(source) => match has_more_than_zeros(source)? {
                    true => 0,
                    false => return Ok(0),
                },
                State::Gzip(it) => it.read(buffer)?,
                State::Bzip2(it) => it.read(buffer)?,
                State::Xz(it) => it.read(buffer)?,
                State::Zstd(it) => it.read(buffer)?,
                State::Failed => return Err(ErrorKind::InvalidData.into()),
            };
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            self.state = match std::mem::replace(&mut self.state, State::Failed) {
                State::Between(source) => self.begin(source)?,
                State::Gzip(it) => State::Between(it.into_inner()),
                State::Bzip2(it) => State::Between(it.into_inner()),
                State::Xz(it) => State::Between(it.into_inner()),
                State::Zstd(it) => State::Between(it.finish()),
                State::Failed => State::Failed,
            };
        }
    }
}

impl<R: Read> Read for Decompressor<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let name = self.compression.name();
        let invalid =
            |how| io::Error::new(ErrorKind::InvalidData, format!("its {name} data is {how}"));
        self.next(buffer).map_err(|error| match error.kind() {
            _ if error.raw_os_error().is_some() => error,
            ErrorKind::UnexpectedEof => invalid("cut short".into()),
            _ => invalid(format!("damaged ({error})")),
        })
    }
}

/// Passes the zeros with which some tar programs fill their last record.
fn has_more_than_zeros(source: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = source.fill_buf()?;
        let (len, zeros) = (bytes.len(), bytes.iter().take_while(|&&it| it == 0).count());
        source.consume(zeros);
        if zeros < len || len == 0 {
            return Ok(len > 0);
        }
    }
}
