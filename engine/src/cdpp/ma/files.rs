//! A `.ma` file with the files that it includes, and their macros.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use devsgw_codecs::user_text::excerpt;

use super::{MAX_EXPANDED_BYTES, ReadFile};
use crate::cdpp::source::{Source, without_comment};
use crate::error::{Problem, unknown};
use crate::structure::{Assembly, Coupled};

const MAX_INCLUDED: usize = 100;

pub(super) struct Files<'a> {
    pub main: &'a Source,
    included: Vec<Source>,
    /// CD++ opens an included file only to look for a macro, so these may be harmless.
    unread: Vec<Problem>,
}

impl<'a> Files<'a> {
    pub fn open(main: &'a Source, read: &ReadFile<'_>) -> Self {
        let mut files = Self { main, included: Vec::new(), unread: Vec::new() };
        let mut seen = HashSet::new();
        let includes = main.raw_lines().filter_map(Directive::of).filter(|it| it.is("#include"));
        let names = includes.filter_map(|it| it.argument).filter(|name| seen.insert(*name));
        for (count, name) in names.take(MAX_INCLUDED + 1).enumerate() {
            let outcome = match count {
                MAX_INCLUDED => {
                    Err(format!("more than the limit of {MAX_INCLUDED} included files"))
                }
                _ => read(&files.beside(name)).map_err(|why| why.to_string()),
            };
            match outcome {
                Ok(source) => files.included.push(source),
                Err(why) => files.unread.push(main.problem(name, why)),
            }
        }
        files
    }

    /// The path of a file that the model names.
    pub fn beside(&self, name: &str) -> PathBuf {
        let folder = self.main.path.parent().unwrap_or("".as_ref());
        folder.join(name.trim_matches('"').replace('\\', "/"))
    }

    /// The file of which `part` is a slice.
    pub fn of(&self, part: &str) -> &Source {
        self.included.iter().find(|source| source.holds(part)).unwrap_or(self.main)
    }

    /// Does `work`, and blames `part` for the problems that have no place of their own.
    pub fn at<T>(
        &self,
        model: &mut Coupled<'_>,
        part: &str,
        work: impl FnOnce(&mut Coupled<'_>) -> T,
    ) -> Option<T> {
        let known = model.assembly.problems.len();
        let result = (!model.assembly.has_given_up()).then(|| work(model));
        for problem in &mut model.assembly.problems[known..] {
            problem.place.get_or_insert_with(|| self.of(part).place(part));
        }
        result
    }

    pub fn refuse(&self, assembly: &mut Assembly, part: &str, message: impl ToString) {
        if !assembly.has_given_up() {
            assembly.problems.push(self.of(part).problem(part, message));
        }
    }

    pub fn warn(&self, assembly: &mut Assembly, part: &str, message: impl ToString) {
        assembly.warnings.add(|| self.of(part).problem(part, message));
    }

    /// The lines that say something, with the lines of each macro in its place.
    pub fn lines(&self, assembly: &mut Assembly) -> Vec<&str> {
        let macros = self.macros();
        let (mut lines, mut bytes, mut lacks_macro) = (Vec::new(), 0, false);
        for mut rest in self.main.raw_lines() {
            while let Some(directive) = Directive::of(rest) {
                lines.push(directive.before);
                rest = directive.after;
                let word = directive.word;
                match directive.argument {
                    Some(_) if directive.is("#include") => {}
                    Some(name) if directive.is("#macro") => {
                        let Some(body) = macros.get(&name.to_ascii_lowercase()) else {
                            lacks_macro = true;
                            if self.unread.is_empty() && !assembly.has_given_up() {
                                let mut known: Vec<_> = macros.keys().map(|it| &**it).collect();
                                known.sort_unstable();
                                self.refuse(assembly, name, unknown("macro", name, known));
                            }
                            continue;
                        };
                        bytes += body.iter().map(|line| line.len() + 1).sum::<usize>();
                        if bytes > MAX_EXPANDED_BYTES {
                            self.refuse(assembly, name, super::too_large());
                            return Vec::new();
                        }
                        lines.extend(body);
                    }
                    _ if directive.is("#include") || directive.is("#macro") => {
                        self.refuse(assembly, word, format!("write `{}(name)`", excerpt(word)));
                    }
                    _ => self.refuse(assembly, word, "macros are defined in an included file"),
                }
            }
            lines.push(without_comment(rest.trim_start()));
        }
        if lacks_macro {
            assembly.problems.extend_from_slice(&self.unread);
        } else {
            self.unread.iter().for_each(|problem| assembly.warnings.add(|| problem.clone()));
        }
        lines.retain(|line| !line.is_empty());
        lines
    }

    /// By their names in lower case. The first of a name counts.
    fn macros(&self) -> HashMap<String, Vec<&str>> {
        let mut macros = HashMap::new();
        for source in &self.included {
            let mut open = None;
            for line in source.raw_lines() {
                match Directive::of(line) {
                    Some(it) if it.is("#beginmacro") => {
                        open = it.argument.map(|name| (name.to_ascii_lowercase(), Vec::new()));
                    }
                    Some(it) if it.is("#endmacro") => {
                        if let Some((name, body)) = open.take() {
                            macros.entry(name).or_insert(body);
                        }
                    }
                    _ => open.iter_mut().for_each(|it| it.1.push(without_comment(line))),
                }
            }
        }
        macros
    }
}

/// An order to CD++'s preprocessor, which would otherwise pass for a comment.
struct Directive<'a> {
    before: &'a str,
    word: &'a str,
    argument: Option<&'a str>,
    after: &'a str,
}

impl<'a> Directive<'a> {
    fn of(line: &'a str) -> Option<Self> {
        let (before, rest) = line.split_at(line.find(['#', '%'])?);
        let letters = rest.strip_prefix('#')?.find(|c: char| !c.is_ascii_alphabetic());
        let (word, rest) = rest.split_at(letters.map_or(rest.len(), |count| count + 1));
        let rest = rest.trim_start();
        let call = rest.strip_prefix('(').and_then(|it| it.split_once(')'));
        let (argument, after) = (call.map(|it| it.0.trim()), call.map_or("", |it| it.1));
        let this = Self { before: before.trim(), word, argument, after };
        let is_called = rest.starts_with(['(', '<', '"']);
        let is_use = is_called && (this.is("#include") || this.is("#macro"));
        (is_use || this.is("#beginmacro") || this.is("#endmacro")).then_some(this)
    }

    fn is(&self, name: &str) -> bool {
        self.word.eq_ignore_ascii_case(name)
    }
}
