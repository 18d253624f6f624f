//! The module `bsar._native`. It deals in plain values, of which the Python beside it makes the public
//! types. Whatever may take time runs without the GIL.

mod archive;
mod calls;
mod errors;
mod reader;
mod source;
mod trees;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::archive::{NativeArchive, NativeMember};
    #[pymodule_export]
    use crate::reader::{forget_reading, stop_reading};
    #[pymodule_export]
    use crate::source::Source;
    #[pymodule_export]
    use crate::trees::write;
}
