//! The C code in the README and in the worked problems is that of examples that run.

use std::fs;
use std::path::Path;

fn squeezed(text: &str) -> String {
    text.split_whitespace().collect()
}

#[test]
fn quoted_code_stands_in_an_example() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = fs::read_dir(root.join("examples_c")).unwrap();
    let examples: Vec<_> = files
        .map(|file| squeezed(&fs::read_to_string(file.unwrap().path()).unwrap()))
        .collect();
    for page in ["README.md", "docs/problems.md"] {
        let text = fs::read_to_string(root.join(page)).unwrap();
        let blocks: Vec<_> = text
            .split("```c\n")
            .skip(1)
            .filter_map(|rest| rest.split("```").next())
            .collect();
        assert!(!blocks.is_empty(), "{page} quotes no code");
        for block in blocks {
            let quoted = squeezed(block);
            assert!(
                examples.iter().any(|example| example.contains(&quoted)),
                "{page}:\n{block}"
            );
        }
    }
}
