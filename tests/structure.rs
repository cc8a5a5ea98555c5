//! The rules of `docs/architecture.md` that the text of `src/` can show.
//!
//! Test code is left out. A name that a `mod.rs` only passes on counts for the file that defines it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The path of a module or an item from the crate's root.
type Name = Vec<String>;

/// The code of each module, without its comments and its tests.
type Modules = BTreeMap<Name, String>;

/// Which members of one folder use which.
type Graph = BTreeMap<String, BTreeSet<String>>;

/// Stands for the file that declares a folder's modules.
const PARENT: &str = "mod.rs";

fn read(folder: &Path, module: &Name, modules: &mut Modules) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let name = match stem {
            "mod" | "lib" => module.clone(),
            _ if stem.ends_with("tests") || stem == "mock" => continue,
            _ => [&module[..], &[stem.to_owned()]].concat(),
        };
        if path.is_dir() {
            read(&path, &name, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.lines().take_while(|line| *line != "mod tests {");
            let code = code.map(|line| line.split("//").next().unwrap().trim());
            modules.insert(name, code.flat_map(|line| ["\n", line]).collect());
        }
    }
}

/// The paths in a tree such as `a::{b, c::{d, e as f}}`.
fn flatten(tree: &str) -> Vec<Name> {
    let (mut paths, mut path, mut depths) = (Vec::new(), Name::new(), vec![0]);
    for piece in tree.split_inclusive(['{', '}', ',']) {
        let words = piece.trim_end_matches(['{', '}', ',']).split("::");
        let words: Name = words
            .filter_map(|word| word.split_whitespace().next())
            .map(str::to_owned)
            .collect();
        path.extend(words.iter().cloned());
        if piece.ends_with('{') {
            depths.push(path.len());
            continue;
        }
        if !words.is_empty() {
            paths.push(path.clone());
        }
        if piece.ends_with('}') {
            depths.pop();
        }
        path.truncate(depths[depths.len() - 1]);
    }
    paths
}

/// What `module` imports from this crate.
fn imports(module: &Name, modules: &Modules) -> Vec<Name> {
    let starts = [
        "\nuse ",
        "\npub use ",
        "\npub(crate) use ",
        "\npub(super) use ",
    ];
    let statements = starts
        .iter()
        .flat_map(|start| modules[module].split(start).skip(1));
    let paths = statements.flat_map(|rest| flatten(rest.split(';').next().unwrap()));
    let absolute = |path: Name| {
        let mut name = module.clone();
        let is_child = modules.contains_key(&[module, &path[..1]].concat());
        let is_ours = is_child || ["crate", "super", "self"].contains(&&*path[0]);
        for word in path {
            match &*word {
                "crate" => name.clear(),
                "super" => drop(name.pop()),
                "self" => {}
                _ => name.push(word),
            }
        }
        is_ours.then_some(name)
    };
    paths.filter_map(absolute).collect()
}

/// The module that an imported name comes from.
fn home(name: &Name, modules: &Modules) -> Name {
    let mut prefixes = (0..=name.len()).rev();
    let len = prefixes
        .find(|&len| modules.contains_key(&name[..len]))
        .unwrap();
    let module = name[..len].to_vec();
    let Some(item) = name.get(len).filter(|item| *item != "*") else {
        return module;
    };
    let declares = |code: &String| {
        let mut words = code.split(|c: char| !c.is_alphanumeric() && c != '_');
        let mut before = "";
        words.any(|word| {
            let kind = std::mem::replace(&mut before, word);
            word == item && ["const", "enum", "fn", "struct", "trait", "type"].contains(&kind)
        })
    };
    for import in imports(&module, modules) {
        let (last, from) = import.split_last().unwrap();
        if last == item && import != *name {
            return home(&import, modules);
        } else if last == "*" && modules.get(from).is_some_and(declares) {
            return from.to_vec();
        }
    }
    module
}

/// An import counts in the innermost folder that holds both of its ends.
fn graphs(modules: &Modules) -> BTreeMap<String, Graph> {
    let mut graphs = BTreeMap::<String, Graph>::new();
    for module in modules.keys() {
        for import in imports(module, modules) {
            let used = home(&import, modules);
            let shared = module.iter().zip(&used).take_while(|(a, b)| a == b).count();
            let member = |name: &Name| name.get(shared).map_or(PARENT, |word| word).to_owned();
            if used != *module {
                let graph = graphs.entry(module[..shared].join("/")).or_default();
                graph
                    .entry(member(module))
                    .or_default()
                    .insert(member(&used));
            }
        }
    }
    graphs
}

/// What is left after peeling off all that uses nothing, or that nothing uses.
fn circles(mut graph: Graph) -> Graph {
    loop {
        let before = graph.clone();
        graph.retain(|member, uses| {
            uses.retain(|used| before.contains_key(used));
            !uses.is_empty() && before.values().any(|uses| uses.contains(member))
        });
        if graph == before {
            return graph;
        }
    }
}

fn circles_by_folder(modules: &Modules) -> BTreeMap<String, Graph> {
    let found = graphs(modules)
        .into_iter()
        .map(|(folder, graph)| (folder, circles(graph)));
    found.filter(|(_, graph)| !graph.is_empty()).collect()
}

fn sources() -> Modules {
    let mut modules = Modules::new();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    read(&folder, &Name::new(), &mut modules);
    modules
}

#[test]
fn each_layer_uses_only_those_above_it() {
    let table = include_str!("../docs/architecture.md").split("\n\n");
    let table = table.into_iter().find(|part| part.starts_with("| folder"));
    let rows = table
        .unwrap()
        .lines()
        .filter_map(|row| row.split('`').nth(1));
    let layers = Vec::from_iter(rows.skip(1).map(|name| name.trim_end_matches('/')));
    let rank = |name: &str| layers.iter().position(|layer| *layer == name);
    let mut upward = Vec::new();
    for (user, used) in &graphs(&sources())[""] {
        let is_folder = Path::new(&format!("src/{user}/mod.rs")).exists();
        assert!(!is_folder || rank(user).is_some(), "{user} is not listed");
        let is_below = |used: &&String| rank(user).is_some() && rank(used) > rank(user);
        upward.extend(
            used.iter()
                .filter(is_below)
                .map(|used| format!("{user} uses {used}")),
        );
    }
    assert!(layers.len() > 10 && upward.is_empty(), "{upward:?}");
}

#[test]
fn no_code_branches_on_a_message() {
    for (name, code) in sources() {
        let code = code.replace(['\n', ' '], "");
        for reading in [
            "==",
            "!=",
            ".contains(",
            ".starts_with(",
            ".ends_with(",
            ".find(",
        ] {
            assert!(!code.contains(&format!(".message{reading}")), "{name:?}");
        }
    }
}

#[test]
fn imports_form_no_circles() {
    let found = circles_by_folder(&sources());
    assert!(found.is_empty(), "circles of imports, by folder: {found:?}");
}

#[test]
fn circles_are_found_through_parents_and_between_folders() {
    let folders = |leaf: &str| {
        let files = [
            ("", ""),
            (
                "a",
                "\npub use leaf::Leaf;\npub use other::Other;\npub struct Parent;",
            ),
            ("a/leaf", leaf),
            ("a/other", ""),
            ("b", "\nuse crate::a::{\nLeaf,\nother::{self, Other},\n};"),
        ];
        let name = |path: &str| path.split_terminator('/').map(str::to_owned).collect();
        let modules = files.map(|(path, code)| (name(path), code.to_owned()));
        circles_by_folder(&modules.into())
            .into_keys()
            .collect::<Vec<_>>()
    };
    assert!(folders("\nuse super::Other;").is_empty());
    assert_eq!(folders("\nuse super::{Other, Parent};"), ["a"]);
    assert_eq!(folders("\nuse crate::b::Thing;"), [""]);
}
