//! Error-correcting codes. Nothing here knows the container.
