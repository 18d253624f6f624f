//! Finds pieces, and inflates them to find the pieces within. It models nothing, so it is quick
//! enough for the one thread that plans blocks.

use super::deflate::{self, InflateStop};
use super::directory::MAX_DEPTH;
use super::find_sound::{samples, sound_file};
use super::lead::{Find, FindContent, Lead, MIN_PIECE, Sequel};
use super::pixels::Geometry;
use super::recoded::Measured;
use super::signatures::{Signature, is_zlib, next_signature};
use super::{idat, jpeg};

/// What is no piece mostly shows within this many bytes.
const PROBE: usize = 1024;
/// A search may read in vain this many times the most text of a piece. Overlapping false starts would
/// otherwise take quadratic time.
const PATIENCE: usize = 16;
/// The deflate format's window.
const WINDOW: usize = 32 << 10;

pub(super) struct PieceFinder {
    /// The most text in one outermost piece. With the pieces within, it may come to twice that.
    max_text: usize,
    /// Where files start in the outermost bytes. No piece goes past one.
    file_starts: Vec<usize>,
    /// How many more bytes may be read in vain.
    patience: usize,
    /// How much more the outermost piece at hand may expand by.
    room: usize,
    /// Where in that piece's text the room ran out, if it did.
    crowded_at: Option<usize>,
}

impl PieceFinder {
    pub(super) fn new(max_text: usize, file_starts: Vec<usize>) -> Self {
        Self {
            max_text,
            file_starts,
            patience: PATIENCE.saturating_mul(max_text.max(1 << 20)),
            room: 0,
            crowded_at: None,
        }
    }

    /// Follows the first signature from `from` on, or else the `sequel` that is there.
    pub(super) fn outermost(
        &mut self,
        bytes: &[u8],
        from: usize,
        sequel: Option<Sequel>,
    ) -> Option<Lead> {
        self.room = 2 * self.max_text;
        let signature = sequel
            .is_none()
            .then(|| self.next_signature(bytes, from, 1));
        let start = signature.map_or(Some(from), |it| Some(it?.0))?;
        let next_file = self.file_starts.partition_point(|&it| it <= start);
        let file = self
            .file_starts
            .get(next_file)
            .map_or(bytes, |&end| &bytes[..end.min(bytes.len())]);
        let lead = match sequel {
            Some(Sequel::Deflate { first_bit, window }) => {
                self.deflate(file, from, (first_bit, &window), None, 1)
            }
            Some(Sequel::Pcm { format, len }) => samples(file, from, format, len),
            None => self.follow(file, signature??, 1),
        };
        Some(if file.len() < bytes.len() {
            lead.ending_here()
        } else {
            lead
        })
    }

    /// All the pieces in a plain part. They are at this `depth`.
    pub(super) fn within(&mut self, bytes: &[u8], depth: usize) -> Vec<Find> {
        let (mut finds, mut from) = (Vec::new(), 0);
        while let Some(signature) = self.next_signature(bytes, from, depth) {
            let lead = self.follow(bytes, signature, depth).ending_here();
            if lead.sequel.is_some() && depth == 2 {
                self.crowded_at.get_or_insert(from);
            }
            finds.extend(lead.find);
            from = lead.next;
        }
        finds
    }

    /// The same, for those that add nothing to the plain stream.
    pub(super) fn thumbnails(bytes: &[u8], depth: usize) -> Vec<Find> {
        let mut finds = Self::new(0, Vec::new()).within(bytes, depth);
        finds.retain(|it| matches!(it.content, FindContent::Jpeg));
        finds
    }

    fn next_signature(
        &self,
        bytes: &[u8],
        from: usize,
        depth: usize,
    ) -> Option<(usize, Signature)> {
        (depth <= MAX_DEPTH && !self.has_given_up()).then(|| next_signature(bytes, from))?
    }

    fn follow(
        &mut self,
        bytes: &[u8],
        (start, signature): (usize, Signature),
        depth: usize,
    ) -> Lead {
        let (rest, nothing) = (&bytes[start..], Lead::past(start + 1));
        match signature {
            Signature::Deflate(skip) if skip < rest.len() => {
                match self.deflate(bytes, start + skip, (0, &[]), None, depth) {
                    // What looked like a header may hide a true one.
                    Lead {
                        find: None,
                        sequel: None,
                        next,
                        ..
                    } if next <= start + skip + 1 => nothing,
                    lead => lead,
                }
            }
            Signature::Deflate(_) => Lead::cut(start),
            Signature::Jpeg => match self.measure(rest, jpeg::measure) {
                Measured::Whole(len) => Lead::whole(Find::new(
                    start..start + len,
                    FindContent::Jpeg,
                    0,
                    Vec::new(),
                )),
                Measured::Cut => Lead::cut(start),
                Measured::Nothing => nothing,
            },
            Signature::Png => self.png(bytes, start, depth).unwrap_or(nothing),
            Signature::Sound => {
                let starts_file = depth == 1 && self.file_starts.binary_search(&start).is_ok();
                sound_file(bytes, start, start == 0 || starts_file).unwrap_or(nothing)
            }
        }
    }

    fn measure(&mut self, bytes: &[u8], measure: impl Fn(&[u8]) -> Measured) -> Measured {
        match measure(&bytes[..bytes.len().min(PROBE)]) {
            Measured::Cut if bytes.len() > PROBE => {
                let measured = measure(bytes);
                if !matches!(measured, Measured::Whole(_)) {
                    self.count_dead_end(bytes, |start| measure(start) == Measured::Cut);
                }
                measured
            }
            measured => measured,
        }
    }

    /// Counts about as many bytes as were read in vain: a start of `bytes` that no longer `is_cut`.
    fn count_dead_end(&mut self, bytes: &[u8], is_cut: impl Fn(&[u8]) -> bool) {
        let mut reach = 4 * PROBE;
        while reach < bytes.len() && is_cut(&bytes[..reach]) {
            reach *= 4;
        }
        self.count_wasted(reach.min(bytes.len()));
    }

    pub(super) fn has_given_up(&self) -> bool {
        self.patience == 0
    }

    /// Notes that so many bytes were read or inflated in vain.
    pub(super) fn count_wasted(&mut self, len: usize) {
        self.patience = self.patience.saturating_sub(len);
    }

    fn png(&mut self, bytes: &[u8], start: usize, depth: usize) -> Option<Lead> {
        let whole_or_not = |it: &[u8]| {
            idat::locate(it).map_or_else(|not| not, |png| Measured::Whole(png.chunks.end))
        };
        if self.measure(&bytes[start..], whole_or_not) == Measured::Cut {
            return Some(Lead::cut(start));
        }
        let png = idat::locate(&bytes[start..])
            .ok()
            .filter(|_| depth + 2 <= MAX_DEPTH)?;
        let chunks = start + png.chunks.start..start + png.chunks.end;
        let mut lead = Lead::past(chunks.end);
        if let Some(joined) = idat::encode(&bytes[chunks.clone()]).filter(|it| is_zlib(&it.plain)) {
            let geometry = Geometry::of_header(&png.header);
            let rows = self.deflate(&joined.plain, 2, (0, &[]), Some(geometry), depth + 1);
            if rows.sequel.is_some() && !rows.is_cut && depth == 2 {
                self.crowded_at.get_or_insert(start);
            }
            let plain_len = joined.plain.len();
            lead.find = (rows.find)
                .map(|rows| Find::new(chunks, FindContent::Idat(joined), plain_len, vec![rows]));
        }
        Some(lead)
    }

    /// The deflate stream at `start`. That of a PNG file has an `image`, whose geometry may be unusual.
    fn deflate(
        &mut self,
        bytes: &[u8],
        start: usize,
        (first_bit, window): (u8, &[u8]),
        image: Option<Option<Geometry>>,
        depth: usize,
    ) -> Lead {
        let (stream, room) = (&bytes[start..], self.room);
        let mut max_text = if depth == 1 { self.max_text } else { room };
        let mut has_shrunk = false;
        loop {
            let inflate = |stream: &[u8]| deflate::inflate(stream, first_bit, window, max_text);
            let mut inflated = inflate(&stream[..stream.len().min(PROBE)]);
            if matches!(inflated.stop, InflateStop::Cut) && stream.len() > PROBE {
                inflated = inflate(stream);
                match inflated.stop {
                    InflateStop::Full if inflated.end_bit < 8 * PROBE => {
                        self.count_wasted(max_text);
                    }
                    InflateStop::Full | InflateStop::Final => {}
                    InflateStop::Cut if inflated.end_bit >= 8 * PROBE => {}
                    InflateStop::Cut | InflateStop::Invalid => self
                        .count_dead_end(stream, |it| matches!(inflate(it).stop, InflateStop::Cut)),
                }
            }
            let (text, window_len) = (&inflated.text, inflated.window_len);
            let is_final = matches!(inflated.stop, InflateStop::Final);
            let len = if is_final {
                inflated.end_bit.div_ceil(8)
            } else {
                inflated.end_bit / 8
            };
            let is_cut = matches!(inflated.stop, InflateStop::Cut);
            let goes_on =
                is_cut || matches!(inflated.stop, InflateStop::Full) && (len > 0 || depth > 1);
            let sequel = goes_on.then(|| Sequel::Deflate {
                first_bit: if len == 0 {
                    first_bit
                } else {
                    (inflated.end_bit % 8) as u8
                },
                window: if len == 0 {
                    window
                } else {
                    &text[text.len().saturating_sub(WINDOW)..]
                }
                .to_vec(),
            });
            let mut lead = Lead {
                find: None,
                next: start + len,
                sequel,
                is_cut,
            };
            if len < MIN_PIECE && has_shrunk && max_text < self.max_text {
                // Not even one deflate block fits, so the pieces within make do with the room there is.
                max_text = self.max_text;
                continue;
            } else if len < MIN_PIECE {
                lead.next += usize::from(len == 0 && lead.sequel.is_none());
                return lead;
            }
            self.room = room.saturating_sub(text.len());
            if depth == 1 {
                self.crowded_at = None;
            }
            let inner = match image {
                Some(Some(geometry)) if is_final => {
                    vec![Find::new(
                        0..text.len(),
                        FindContent::Pixels(geometry),
                        0,
                        Vec::new(),
                    )]
                }
                Some(_) => Vec::new(),
                None => self.within(text, depth + 1),
            };
            // With less of the text, there is room for the pieces within. The rest is a sequel.
            if let Some(at) = self.crowded_at.filter(|_| depth == 1 && !has_shrunk)
                && at > window_len + max_text / 64
            {
                (max_text, self.room) = ((at - window_len).min(max_text - 1), room);
                has_shrunk = true;
                continue;
            }
            // Sorting gains nothing on what deflate could not shrink.
            if !inner.is_empty() || text.len() - window_len > len + len / 32 {
                let (plain_len, shared_byte) = (
                    text.len(),
                    (8 * len < inflated.end_bit).then(|| stream[len]),
                );
                lead.find = Some(Find::new(
                    start..start + len,
                    FindContent::Deflate(inflated, shared_byte),
                    plain_len,
                    inner,
                ));
            }
            return lead;
        }
    }
}
