//! Imports point one way. `docs/architecture.md` explains the layers that this guards.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use syn::visit::{self, Visit};
use yomiai_tests::sources::files_ending_in;

/// A module's path from its crate's root, or the path of something that is imported.
type ModulePath = Vec<String>;

/// The modules of one crate, each with every path that it names outside its tests.
struct Crate(BTreeMap<ModulePath, Module>);

#[derive(Default)]
struct Module {
    paths: Vec<ModulePath>,
    /// Where each name that it imports comes from.
    imports: BTreeMap<String, ModulePath>,
}

impl Module {
    fn add_imports(&mut self, prefix: &[String], tree: &syn::UseTree) {
        let extended = |name: &syn::Ident| [prefix, &[name.to_string()]].concat();
        let (name, path) = match tree {
            syn::UseTree::Path(next) => return self.add_imports(&extended(&next.ident), &next.tree),
            syn::UseTree::Group(group) => return group.items.iter().for_each(|tree| self.add_imports(prefix, tree)),
            syn::UseTree::Glob(_) => return self.paths.push(prefix.to_vec()),
            syn::UseTree::Name(leaf) => (&leaf.ident, extended(&leaf.ident)),
            syn::UseTree::Rename(leaf) => (&leaf.rename, extended(&leaf.ident)),
        };
        self.imports.insert(name.to_string(), path.clone());
        self.paths.push(path);
    }
}

impl<'a> Visit<'a> for Module {
    fn visit_item_use(&mut self, item: &'a syn::ItemUse) {
        self.add_imports(&[], &item.tree);
    }

    fn visit_path(&mut self, path: &'a syn::Path) {
        self.paths.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        visit::visit_path(self, path);
    }

    /// Only tests are written as modules inside a file.
    fn visit_item_mod(&mut self, _: &'a syn::ItemMod) {}

    fn visit_visibility(&mut self, _: &'a syn::Visibility) {}
}

fn source_folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name).join("src")
}

impl Crate {
    fn read(name: &str) -> Crate {
        let root = source_folder(name);
        let mut modules = BTreeMap::new();
        for file in files_ending_in("rs", &root) {
            let relative = file.strip_prefix(&root).unwrap().with_extension("");
            let mut path: ModulePath = relative.iter().map(|part| part.to_string_lossy().into()).collect();
            path.pop_if(|last| last == "mod" || last == "lib");
            let mut module = Module::default();
            module.visit_file(&syn::parse_file(&std::fs::read_to_string(&file).unwrap()).unwrap());
            modules.insert(path, module);
        }
        Crate(modules)
    }

    /// The module that defines what a path in `from` names, following re-exports. `None` for another crate's.
    fn resolve(&self, from: &[String], path: &[String]) -> Option<ModulePath> {
        let mut module = from.to_vec();
        for (index, segment) in path.iter().enumerate() {
            let child = [&module[..], std::slice::from_ref(segment)].concat();
            match segment.as_str() {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                "self" => {}
                _ if self.0.contains_key(&child) => module = child,
                _ if index == 0 => return None,
                name => {
                    let source = self.0[&module].imports.get(name).filter(|_| module != from);
                    return source.map_or(Some(module.clone()), |source| self.resolve(&module, source));
                }
            }
        }
        Some(module)
    }

    /// Each pair of modules side by side in one folder, of which the first imports from the second.
    fn imports_between_siblings(&self) -> BTreeSet<(String, String)> {
        let mut pairs = BTreeSet::new();
        for (from, module) in &self.0 {
            for to in module.paths.iter().filter_map(|path| self.resolve(from, path)) {
                if let Some(depth) = from.iter().zip(&to).position(|(a, b)| a != b) {
                    pairs.insert((from[..=depth].join("::"), to[..=depth].join("::")));
                }
            }
        }
        pairs
    }

    /// The imports among `layers`, which are listed from the lowest, that point to a higher one.
    fn upward_imports(&self, layers: &[&str]) -> Vec<(String, String)> {
        let height = |name: &str| layers.iter().position(|layer| *layer == name);
        let is_upward = |(from, to): &(String, String)| height(from).zip(height(to)).is_some_and(|(a, b)| a < b);
        self.imports_between_siblings().into_iter().filter(is_upward).collect()
    }

    fn top_modules(&self) -> BTreeSet<&str> {
        self.0.keys().filter_map(|path| path.first()).map(String::as_str).collect()
    }

    /// The modules under a folder that name any of these things.
    fn users(&self, folder: &str, names: &[&str]) -> BTreeSet<String> {
        let is_user = |module: &Module| module.paths.iter().flatten().any(|segment| names.contains(&segment.as_str()));
        let inside = self.0.iter().filter(|(path, _)| path.join("::").starts_with(folder));
        inside.filter(|(_, module)| is_user(module)).map(|(path, _)| path.join("::")).collect()
    }
}

/// The imports that are part of a cycle.
fn cycles(mut imports: BTreeSet<(String, String)>) -> BTreeSet<(String, String)> {
    loop {
        let (importers, imported): (BTreeSet<String>, BTreeSet<String>) = imports.iter().cloned().unzip();
        let before = imports.len();
        imports.retain(|(from, to)| imported.contains(from) && importers.contains(to));
        if imports.len() == before {
            return imports;
        }
    }
}

const CORE_LAYERS: [&str; 5] = ["time", "encoding", "store", "leasing", "jobs"];
const NODE_LAYERS: [&str; 13] = [
    "language", "platform", "storage", "render", "runtime", "settings", "book", "usi", "host", "csa", "cli", "fuzzing",
    "main",
];

#[test]
fn every_module_is_in_a_layer_and_imports_only_from_lower_ones() {
    for (name, layers) in [("node/core", &CORE_LAYERS[..]), ("node", &NODE_LAYERS[..])] {
        let source = Crate::read(name);
        assert_eq!(source.top_modules(), layers.iter().copied().collect());
        assert_eq!(source.upward_imports(layers), []);
    }
}

#[test]
fn no_imports_run_in_a_circle() {
    for name in ["node/core", "node"] {
        assert_eq!(cycles(Crate::read(name).imports_between_siblings()), BTreeSet::new(), "in {name}");
    }
    let mut in_bridge = Crate::read("engine").imports_between_siblings();
    in_bridge.retain(|(from, _)| from.starts_with("bridge::"));
    assert_eq!(cycles(in_bridge), BTreeSet::new());
}

#[test]
fn leasing_knows_no_game_and_storage_no_job() {
    assert_eq!(Crate::read("node/core").users("leasing", &["yomiai_engine"]), BTreeSet::new());
    assert_eq!(Crate::read("node").users("storage", &["jobs", "Planner"]), BTreeSet::new());
}

#[test]
fn the_core_does_no_input_or_output_and_reads_no_clock() {
    let forbidden = ["tokio", "libp2p", "yomiai_bootstrap", "sled", "fs", "net", "process", "thread", "SystemTime"];
    assert_eq!(Crate::read("node/core").users("", &forbidden), BTreeSet::new());
    for file in files_ending_in("rs", &source_folder("node/core")) {
        let text = std::fs::read_to_string(&file).unwrap();
        let code = text.split("#[cfg(test)]").next().unwrap();
        for clock in ["Instant::now", "Instant::elapsed", "\nuse std::time::Instant", "std::time::{Duration, Instant}"]
        {
            assert!(!code.contains(clock), "{clock} in {}", file.display());
        }
    }
}

#[test]
fn the_guard_sees_a_wrong_order_and_a_circle() {
    let core = Crate::read("node/core");
    assert_eq!(core.upward_imports(&["jobs", "leasing"]), [("jobs".into(), "leasing".into())]);
    assert!(core.users("jobs", &["yomiai_engine"]).contains("jobs::mate::executor"));

    let mut imports = core.imports_between_siblings();
    imports.insert(("leasing::worker".into(), "leasing::node".into()));
    assert!(cycles(imports).contains(&("leasing::node".into(), "leasing::worker".into())));
}
