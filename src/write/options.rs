//! The writer's settings.

use std::{fmt, sync::Arc};

use crate::codec::recode::Strength;
use crate::codec::{MAX_BLOCK, Recipe};
use crate::format::generation::Settings;
use crate::protect::Share;
use crate::{Error, Method, ReadOptions, Result};
#[cfg(feature = "encrypt")]
use crate::{Keys, Recipients};

/// The largest block size with 16 parity bits: a cost of 0.05%.
const DEFAULT_HAMMING: u32 = 32_752;

/// Settings for a [`Writer`](crate::Writer).
///
/// The same entries and settings give the same bytes, unless they are encrypted. The number of threads,
/// [`memory`](Self::memory) and [`mmap`](Self::mmap) make no difference to them.
#[derive(Clone)]
pub struct WriteOptions {
    /// This, the protection and the Hamming size follow an archive that is added to, unless set.
    level: Option<u8>,
    method: Option<Method>,
    block_size: Option<u64>,
    protect: Option<f64>,
    recode: bool,
    pub(super) solid: bool,
    hamming: Option<u32>,
    pub(super) size_hint: Option<u64>,
    pub(super) memory: Option<u64>,
    pub(super) mmap: bool,
    pub(super) progress: Option<Arc<dyn Fn(u64, u64) + Send + Sync>>,
    /// Hears the length of each data block as it is queued for coding.
    pub(crate) on_queue: Option<Arc<dyn Fn(u64) + Send + Sync>>,
    #[cfg(feature = "encrypt")]
    pub(super) recipients: Option<Recipients>,
    #[cfg(feature = "encrypt")]
    keys: Option<Keys>,
}

impl WriteOptions {
    /// The defaults: level 5, solid, with Hamming and sector parity, and without Reed-Solomon protection.
    pub fn new() -> Self {
        Self {
            level: None,
            method: None,
            block_size: None,
            protect: None,
            recode: true,
            solid: true,
            hamming: None,
            size_hint: None,
            memory: None,
            mmap: true,
            progress: None,
            on_queue: None,
            #[cfg(feature = "encrypt")]
            recipients: None,
            #[cfg(feature = "encrypt")]
            keys: None,
        }
    }

    /// Trades time for size, from 0 (fastest) to 9 (smallest).
    #[must_use]
    pub fn level(mut self, level: u8) -> Self {
        self.level = Some(level);
        self
    }

    /// Codes file content with this chain instead of the level's.
    #[must_use]
    pub fn method(mut self, method: Method) -> Self {
        self.method = Some(method);
        self
    }

    /// The most file content in one block, from 1 byte to 256 MiB, instead of the level's.
    #[must_use]
    pub fn block_size(mut self, bytes: u64) -> Self {
        self.block_size = Some(bytes);
        self
    }

    /// Whether files share blocks. They do by default, which makes the archive smaller.
    #[must_use]
    pub fn solid(self, solid: bool) -> Self {
        Self { solid, ..self }
    }

    /// Whether JPEG, deflate, PNG and PCM sound are recoded. They are by default, from level 4 up,
    /// unless a [`method`](Self::method) is given.
    #[must_use]
    pub fn recode(self, recode: bool) -> Self {
        Self { recode, ..self }
    }

    /// Data bits in each Hamming codeword; 32,752 by default. Fewer cost more and heal more.
    /// 0 leaves file content without Hamming parity and the archive without sector parity, and
    /// everything else at the default.
    #[must_use]
    pub fn hamming(mut self, data_bits: u32) -> Self {
        self.hamming = Some(data_bits);
        self
    }

    /// Spends at most this share of extra bytes, from 1 to 100, on surviving lost sectors.
    /// 0, the default, spends none.
    #[must_use]
    pub fn protect(mut self, percent: f64) -> Self {
        self.protect = Some(percent);
        self
    }

    /// Encrypts the archive for these.
    ///
    /// When it is added to, they replace the old ones from the new generation on, and can read the
    /// earlier generations too. An archive that was not encrypted from the start is refused.
    #[cfg(feature = "encrypt")]
    #[must_use]
    pub fn encrypt(mut self, recipients: Recipients) -> Self {
        self.recipients = Some(recipients);
        self
    }

    /// Opens the encrypted archive that is added to. The passphrase of the
    /// [recipients](Self::encrypt) is tried too. Nothing is then ever written without encryption.
    #[cfg(feature = "encrypt")]
    #[must_use]
    pub fn keys(mut self, keys: Keys) -> Self {
        self.keys = Some(keys);
        self
    }

    #[cfg(feature = "fs")]
    pub(crate) fn encrypts(&self) -> bool {
        #[cfg(feature = "encrypt")]
        return self.recipients.is_some();
        #[cfg(not(feature = "encrypt"))]
        false
    }

    /// For the archive that is added to.
    pub(super) fn read_options(&self) -> ReadOptions {
        let options =
            (self.memory.into_iter()).fold(ReadOptions::new().mmap(false), ReadOptions::memory);
        #[cfg(feature = "encrypt")]
        let options = {
            let keys = self.keys.clone().unwrap_or_default();
            let mut options = options.keys(
                self.recipients
                    .iter()
                    .fold(keys, |keys, it| it.added_to(keys)),
            );
            options.is_secretive = self.recipients.is_some();
            options
        };
        options
    }

    /// How much file content is to come, without holes and copies. The writer uses it to make
    /// blocks of equal size, so it changes the bytes; a wrong hint costs only time or size.
    #[must_use]
    pub fn size_hint(mut self, bytes: u64) -> Self {
        self.size_hint = Some(bytes);
        self
    }

    /// Caps the memory for work in flight; by default, half of what the machine or its cgroup has,
    /// and at most 400 MiB a thread. One block is coded at a time even if that takes more: see
    /// [`Self::least_memory`].
    #[must_use]
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = Some(bytes);
        self
    }

    /// Whether [`Writer::to_file`](crate::Writer::to_file) maps the file. It does by default.
    #[must_use]
    pub fn mmap(self, mmap: bool) -> Self {
        Self { mmap, ..self }
    }

    /// Calls `hook` after each block with the bytes of content coded so far, and the bytes of
    /// blocks that they came to.
    #[must_use]
    pub fn progress(mut self, hook: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(hook));
        self
    }

    /// Checks the settings, as making a writer does.
    ///
    /// # Errors
    /// [`Error::Refused`] for a value out of range, and for encryption that nobody could open.
    pub fn check(&self) -> Result<()> {
        #[cfg(feature = "encrypt")]
        self.recipients.iter().try_for_each(Recipients::check)?;
        let fault = if self.chosen_level() > 9 {
            "the level must be from 0 to 9"
        } else if (self.block_size).is_some_and(|it| !(1..=MAX_BLOCK as u64).contains(&it)) {
            "the block size must be from 1 byte to 256 MiB"
        } else if self.protect.is_some_and(|it| it != 0.0) && self.share().is_none() {
            "protection must be 0, or from 1 to 100 percent"
        } else {
            return Ok(());
        };
        Err(Error::refused(fault))
    }

    /// The memory that coding full blocks one at a time takes. Only a lower level or a smaller
    /// block size brings it down.
    pub fn least_memory(&self) -> u64 {
        self.recipe().encode_memory(self.max_block(), 1) as u64 + self.reserved() as u64
    }

    /// The memory that is taken beside the blocks being coded.
    pub(super) fn reserved(&self) -> usize {
        self.max_block()
            + self
                .share()
                .map_or(0, |_| crate::protect::WRITER_MEMORY as usize)
    }

    /// How far ahead of the writer it is worth reading: two blocks, if the memory allows. It has no
    /// bearing on the bytes.
    #[cfg(feature = "fs")]
    pub(crate) fn lead(&self) -> u64 {
        (2 * self.max_block()).min(self.memory_cap() / 8) as u64
    }

    pub(crate) fn memory_cap(&self) -> usize {
        crate::sys::memory_cap(self.memory)
    }

    /// The same bytes in less memory, if so many `files` keep the other threads busy anyway.
    #[cfg(feature = "fs")]
    pub(crate) fn for_tree(self, files: u64) -> Self {
        let is_frugal =
            |bytes| crate::pipeline::is_mostly_file_work(files, bytes, self.max_block());
        match self.size_hint.is_some_and(is_frugal) {
            true => self.memory(0),
            false => self,
        }
    }

    fn chosen_level(&self) -> u8 {
        self.level.unwrap_or(Settings::DEFAULT_LEVEL)
    }

    pub(super) fn data_hamming(&self) -> u32 {
        self.hamming.unwrap_or(DEFAULT_HAMMING)
    }

    pub(super) fn settings(&self) -> Settings {
        Settings {
            level: self.chosen_level(),
            protect: (self.protect.unwrap_or(0.0) * 1e4).round() as u32,
            hamming: self.data_hamming(),
        }
    }

    /// Takes what is not set from an archive's `settings`, as far as they are in range.
    pub(super) fn following(mut self, settings: Option<Settings>) -> Self {
        let percent = settings.map(|it| f64::from(it.protect) / 1e4);
        self.level = self.level.or(settings.map(|it| it.level.min(9)));
        self.protect = (self.protect).or(percent.filter(|&it| Share::from_percent(it).is_some()));
        self.hamming = self.hamming.or(settings.map(|it| it.hamming));
        self
    }

    pub(super) fn recipe(&self) -> Recipe {
        let recipe = Recipe::level(self.chosen_level());
        match &self.method {
            Some(method) => recipe.with_stages(method.stages.clone()),
            None => recipe,
        }
    }

    /// `None` if nothing is recoded.
    pub(super) fn recoding(&self) -> Option<Strength> {
        match self.chosen_level() {
            _ if !self.recode || self.method.is_some() => None,
            ..4 => None,
            4..7 => Some(Strength::Fast),
            7.. => Some(Strength::Best),
        }
    }

    pub(super) fn entries_recipe(&self) -> Recipe {
        Recipe::for_entries(self.chosen_level())
    }

    pub(crate) fn max_block(&self) -> usize {
        let chosen = self.block_size.map(|it| it.min(MAX_BLOCK as u64) as usize);
        chosen.unwrap_or_else(|| self.recipe().block_size())
    }

    /// The Hamming block size for everything but data.
    pub(super) fn metadata_hamming(&self) -> u32 {
        match self.data_hamming() {
            0 => DEFAULT_HAMMING,
            chosen => chosen,
        }
    }

    pub(super) fn share(&self) -> Option<Share> {
        Share::from_percent(self.protect?)
    }
}

impl Default for WriteOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for WriteOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WriteOptions")
            .field("level", &self.chosen_level())
            .field("method", &self.method)
            .field("block_size", &self.block_size)
            .field("solid", &self.solid)
            .field("hamming", &self.data_hamming())
            .field("protect", &self.protect.unwrap_or(0.0))
            .finish_non_exhaustive()
    }
}
