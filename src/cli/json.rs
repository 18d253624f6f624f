//! `--json`: one object a line.

use std::io::{self, Write};

use serde_json::{Map, Value};

use super::escape;

/// An object whose keys keep the order they were added in.
#[derive(Default)]
pub struct Object(Map<String, Value>);

impl Object {
    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.0.insert(key.into(), value.into());
        self
    }

    /// Adds a name without loss.
    pub fn with_name(mut self, key: &str, name: &[u8]) -> Self {
        let fields = escape::json_fields(key, name);
        self.0.extend(fields.map(|(key, text)| (key, text.into())));
        self
    }

    /// Adds all the keys of another.
    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn write_line(&self, out: &mut impl Write) -> io::Result<()> {
        let mut line = Vec::with_capacity(256);
        serde_json::to_writer(&mut line, &self.0)?;
        line.push(b'\n');
        out.write_all(&line)
    }
}

impl From<Object> for Value {
    fn from(object: Object) -> Self {
        Self::Object(object.0)
    }
}
