//! Walking and restoring real directories.
