//! Which file imports from which, with re-exports followed to where a name is declared.

use std::collections::{BTreeMap, BTreeSet};

pub type Path = Vec<String>;

pub struct Module {
    /// Every path that it names in a `use`.
    imports: Vec<Path>,
    /// The words of the rest of its code.
    words: Vec<String>,
}

impl Module {
    fn parse(text: &str) -> Self {
        let code = text.split("#[cfg(test)]\nmod tests").next().unwrap();
        let mut lines = code.lines().map(|line| line.split("//").next().unwrap().trim());
        let (mut imports, mut rest) = (Vec::new(), String::new());
        while let Some(line) = lines.next() {
            let is_visibility =
                |before: &str| matches!(before, "" | "pub " | "pub(crate) " | "pub(super) ");
            let Some((_, tree)) = line.split_once("use ").filter(|(it, _)| is_visibility(it))
            else {
                rest.extend([line, " "]);
                continue;
            };
            let mut tree = tree.to_owned();
            while !tree.ends_with(';') {
                tree += lines.next().unwrap();
            }
            imports.extend(paths_of(tree.trim_end_matches(';')));
        }
        let words = rest.split(|c: char| !c.is_alphanumeric() && c != '_');
        Self { imports, words: words.filter(|word| !word.is_empty()).map(Into::into).collect() }
    }

    fn declares(&self, name: &str) -> bool {
        let keywords = ["struct", "enum", "trait", "type", "fn", "const", "static"];
        self.words.windows(2).any(|pair| pair[1] == name && keywords.contains(&&*pair[0]))
    }
}

/// `a::{b, c::d}` is `a::b` and `a::c::d`.
fn paths_of(tree: &str) -> Vec<Path> {
    let (mut paths, mut prefixes, mut path) = (Vec::new(), vec![Path::new()], Path::new());
    for piece in format!("{tree},").split_inclusive(['{', '}', ',']) {
        let (text, end) = piece.split_at(piece.len() - 1);
        let names = text.split(" as ").next().unwrap().split("::").map(str::trim);
        path.extend(names.filter(|name| !name.is_empty()).map(String::from));
        match end {
            "{" => prefixes.push(path.clone()),
            _ if !text.trim().is_empty() => paths.push(path),
            _ => {}
        }
        if end == "}" {
            prefixes.pop();
        }
        path = prefixes.last().unwrap().clone();
    }
    paths
}

pub struct Crate(pub BTreeMap<Path, Module>);

impl Crate {
    /// The files below `folder`, which holds the crate's root.
    pub fn of(folder: &str, files: &[(String, String)]) -> Self {
        let module = |(file, text): &(String, String)| {
            let parts = file.strip_prefix(folder)?.trim_end_matches(".rs").split('/');
            let path = parts.filter(|part| !["mod", "lib", "main"].contains(part));
            Some((path.map(String::from).collect::<Path>(), Module::parse(text)))
        };
        let is_ours = |(path, _): &(Path, Module)| path.first().is_none_or(|room| room != "bin");
        Self(files.iter().filter_map(module).filter(is_ours).collect())
    }

    /// The module that `path` is or is declared in, as seen from `here`.
    fn resolve(&self, here: &[String], path: &[String]) -> Option<Path> {
        let Some((name, rest)) = path.split_first() else { return Some(here.into()) };
        let (module, child) = (self.0.get(here)?, [here, &path[..1]].concat());
        match name.as_str() {
            "crate" => self.resolve(&[], rest),
            "super" => self.resolve(here.split_last()?.1, rest),
            "self" | "*" => self.resolve(here, rest),
            _ if self.0.contains_key(&child) => self.resolve(&child, rest),
            _ => match module.imports.iter().find(|it| it.len() > 1 && it.last() == Some(name)) {
                Some(import) if import[0] != *name => self.resolve(here, &[import, rest].concat()),
                _ => module.declares(name).then(|| here.into()),
            },
        }
    }

    /// The modules whose items `here` uses. A re-export alone does not count.
    pub fn used_by(&self, here: &Path) -> BTreeSet<Path> {
        let module = &self.0[here];
        let is_used = |import: &&Path| {
            let name = import.iter().rfind(|name| *name != "self").unwrap();
            name == "*" || module.words.windows(2).any(|it| it[1] == *name && it[0] != "mod")
        };
        let used = module.imports.iter().filter(is_used);
        used.filter_map(|import| self.resolve(here, import)).filter(|it| it != here).collect()
    }
}
