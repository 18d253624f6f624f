//! The counts behind the static models.

/// How often each byte occurs.
pub(in crate::codec) fn histogram(bytes: &[u8]) -> [u32; 256] {
    // Separate tables keep a run of one byte from waiting on its own counter.
    let mut tables = [[0u32; 256]; 8];
    let (groups, rest) = bytes.as_chunks::<8>();
    for group in groups {
        for (table, &byte) in tables.iter_mut().zip(group) {
            table[usize::from(byte)] += 1;
        }
    }
    for &byte in rest {
        tables[0][usize::from(byte)] += 1;
    }
    std::array::from_fn(|byte| tables.iter().map(|table| table[byte]).sum())
}
