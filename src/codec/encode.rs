//! Runs a chain forwards over one block.

use super::{Fault, Recipe, Step, classic, max_between_stages};

/// A coded block. Without steps, the payload is the block itself.
#[derive(Clone, Debug)]
pub(crate) struct Coded {
    pub(crate) steps: Vec<Step>,
    pub(crate) payload: Vec<u8>,
}

/// Codes one block on the current rayon pool, or stores it if it would grow.
///
/// `alone` says that no other block is likely to be coded beside this one, so that it is worth a
/// few bytes to cut its sorting in two. It changes the output, so it must not depend on threads.
pub(crate) fn encode(raw: Vec<u8>, recipe: &Recipe, _alone: bool) -> Result<Coded, Fault> {
    let (mut steps, mut payload, mut stream) = (Vec::new(), Vec::new(), raw.clone());
    for &stage in &recipe.stages {
        let output = match stage {
            _ if stream.is_empty() => None,
            super::Stage::Bwt => Some(super::bwt::encode(stream.clone(), 1)?),
            _ => classic::encode(stage, &stream),
        };
        let Some(output) = output else {
            continue;
        };
        if output.stream.len() > max_between_stages(raw.len()) {
            continue;
        }
        steps.push(Step {
            stage,
            input_len: stream.len() as u32,
            aside_len: output.aside.len() as u32,
            bwt_indices: output.bwt_indices,
            huffman_tree: output.huffman_tree,
        });
        payload.extend(output.aside);
        stream = output.stream;
    }
    payload.extend(stream);
    if payload.len() >= raw.len() {
        (steps, payload) = (Vec::new(), raw);
    }
    Ok(Coded { steps, payload })
}
