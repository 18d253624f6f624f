//! What every row of the table of stages must keep to.

use crate::codec::decode::undo;
use crate::codec::encode::run;
use crate::codec::output::StageOutcome::Applied;
use crate::codec::{ChainStep, Recipe, Stage};
use crate::rng::Rng;

/// For most stages: lines of one width, which repeat, and are DNA.
fn sample(stage: Stage) -> Vec<u8> {
    match stage {
        Stage::Btree => Rng(1).database(10_000),
        Stage::Words => Rng(1).prose(300_000),
        _ => [b"GATTACA".repeat(100), b"\n".to_vec()].concat().repeat(8),
    }
}

#[test]
fn every_stage_is_in_the_spec_under_its_id() {
    let spec = include_str!("../../../spec/methods.md");
    assert!(Stage::ALL.is_sorted_by_key(|stage| stage.id()));
    for &stage in Stage::ALL {
        let row = format!("\n| {} | [`{}`]", stage.id(), stage.name());
        assert!(spec.contains(&row), "{row}");
        assert_eq!(Stage::from_id(stage.id()), Some(stage));
    }
}

#[test]
fn every_stage_undoes_its_own_output_and_refuses_a_stray_aside() {
    for &stage in Stage::ALL {
        let (data, recipe) = (sample(stage), Recipe::level(5));
        let Ok(Applied(output)) = run(stage, data.clone(), &recipe, true, data.len()) else {
            panic!("the sample has nothing for {stage:?}");
        };
        assert!(output.parameters.has_shape(stage.parameters()), "{stage:?}");
        let step = ChainStep {
            stage,
            input_len: data.len() as u32,
            aside_len: output.aside.len() as u32,
            parameters: output.parameters,
        };
        let decode = |aside: &[u8]| undo(&step, aside, output.stream.as_slice().into());
        assert!(decode(&output.aside).as_ref() == Ok(&data), "{stage:?}");
        assert!(
            !output.aside.is_empty() || decode(&[0]).is_err(),
            "{stage:?}"
        );
    }
}
