//! The page layer that `--protect` wraps around an archive.
