//! Each kind of slip, typed into the examples wherever it fits.
//!
//! That takes minutes, so only a sample is tried unless `DEVSGW_ALL_SLIPS` is set.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use regex_lite::Regex;

use super::{check, mended};

/// The files of a command. The slips go into the last, which may be an arena that the first names.
const COMMANDS: &[&[&str]] = &[
    &["epuck/robot.yaml"],
    &["epuck/gateway.yaml"],
    &["epuck/controller.yaml", "epuck/controller-zenoh.yaml"],
    &["epuck/gateway.yaml", "epuck/real-robot.yaml"],
    &["epuck/gateway.yaml", "epuck/arenas/room.yaml"],
    &["line-follower/gateway.yaml"],
    &["line-follower/gateway.yaml", "line-follower/track.yaml"],
    &["arduino/gateway.yaml"],
    &["simulink/gateway.yaml"],
    &["team/team.yaml"],
    &["two-tools/system.yaml"],
    &["udp/gateway.yaml"],
    &["hello/gateway.yaml"],
    &["xdevs-mqtt/gateway.yaml"],
];

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy(&entry.path(), &to.join(entry.file_name()));
        } else {
            std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Expect {
    /// The line is offered as it was.
    Undone,
    /// The same, unless the slip is good YAML that means what it did.
    UndoneOrHarmless,
    /// Some other line is offered.
    Mended,
    /// Whatever is said, no line is offered.
    NoOffer,
}

/// Replaces each match of `pattern` in turn, on every line of code.
fn slip(pattern: &str, new: &str, cause: &str, expect: Expect) {
    let folder = tempfile::tempdir().unwrap();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"), folder.path());
    let (regex, mut seen, mut wrong) = (Regex::new(pattern).unwrap(), HashSet::new(), Vec::new());
    let (mut count, mut places) = (0, 0_usize);
    let tries_all = std::env::var_os("DEVSGW_ALL_SLIPS").is_some();
    for names in COMMANDS {
        let mut files: Vec<PathBuf> = names.iter().map(|it| folder.path().join(it)).collect();
        let path = files.last().unwrap().clone();
        let text = std::fs::read_to_string(&path).unwrap();
        files.truncate(if text.contains("\nsize:") { 1 } else { 2 });
        if (text.contains("zenoh") && !cfg!(feature = "zenoh"))
            || (text.contains("mqtt") && !cfg!(feature = "mqtt"))
            || (text.contains("rfcomm") && !cfg!(all(feature = "bluetooth", target_os = "linux")))
        {
            continue;
        }
        let (loads, usual) = check(&files);
        assert!(loads, "{usual:?}");
        let lines: Vec<_> = text.lines().collect();
        for (at, line) in lines.iter().enumerate() {
            let code = line.split('#').next().unwrap().trim_end();
            if code.is_empty() || !seen.insert((lines[at - 1].to_owned(), code.to_owned())) {
                continue;
            }
            for found in regex.captures_iter(code).take(3) {
                places += 1;
                if !tries_all
                    && places > 6
                    && !places.is_multiple_of(if places < 60 { 7 } else { 31 })
                {
                    continue;
                }
                let whole = found.get(0).unwrap();
                let mut typed = code[..whole.start()].to_owned();
                found.expand(new, &mut typed);
                typed += &code[whole.end()..];
                let all = [&lines[..at], &[&*typed], &lines[at + 1..], &[""]].concat();
                std::fs::write(&path, all.join("\n")).unwrap();
                let (loads, mut said) = check(&files);
                let title = |it: &String| it.lines().next().map(String::from);
                said.retain(|it| !usual.iter().any(|usual| title(usual) == title(it)));
                let place = format!("{}:{}:", path.display(), at + 1);
                let is_right = match &said[..] {
                    _ if expect == Expect::NoOffer => said.iter().all(|it| mended(it).is_empty()),
                    [] => loads && expect == Expect::UndoneOrHarmless,
                    [only] => {
                        let offer = mended(only);
                        only.contains(&place)
                            && title(only).unwrap().contains(cause)
                            && offer
                                .first()
                                .is_some_and(|it| expect == Expect::Mended || *it == code)
                    }
                    _ => false,
                };
                count += 1;
                if !is_right {
                    wrong.push(format!("==== {place} {typed}\n{}", said.join("\n")));
                }
            }
        }
        std::fs::write(&path, text).unwrap();
    }
    assert!(count > 0, "`{pattern}` fits nowhere");
    assert!(wrong.is_empty(), "{} of {count}:\n{}", wrong.len(), wrong.join("\n"));
}

#[test]
fn a_misspelt_word_is_never_taken_for_a_slip_of_these_kinds() {
    slip(r"([a-z]{2})[a-z]([a-z]*)\b", "${1}q$2", "", Expect::NoOffer);
}

macro_rules! slips {
    ($($name:ident: $pattern:literal => $new:literal, $cause:literal, $expect:ident;)*) => {
        $(#[test]
        fn $name() {
            slip($pattern, $new, $cause, Expect::$expect);
        })*
    };
}

slips! {
    no_space_after_a_colon: r"(\w): +" => "$1:", "space is missing after the colon", UndoneOrHarmless;
    equals_for_a_colon: r"(\w):( |$)" => "$1 =$2", "not by `=`", Undone;
    no_colon: r"(\w):( |$)" => "$1$2", "colon is missing", Undone;
    full_width_colon: r"(\w): " => "$1：", "full-width", Undone;
    decimal_comma: r"([ \[]\d+)\.(\d+)(,|\]| |$)" => "$1,$2$3", "decimal comma", Undone;
    one_space_more: "^" => " ", "indented too far", UndoneOrHarmless;
    two_spaces_more: "^" => "  ", "indented too far", UndoneOrHarmless;
    one_space_less: "^ " => "", "indented too little", UndoneOrHarmless;
    two_spaces_less: "^  " => "", "indented too little", UndoneOrHarmless;
    tab_for_the_indentation: "^ +" => "\t", "not tabs", Mended;
    tab_before_the_text: r"^( *)(\S)" => "$1\t$2", "not tabs", UndoneOrHarmless;
    no_break_space: r"(^ |:) " => "$1\u{a0}", "no-break space", UndoneOrHarmless;
    no_dash: r"^( *)- " => "$1", "dash", UndoneOrHarmless;
    blank_for_a_dash: r"^( *)- " => "$1  ", "dash", UndoneOrHarmless;
    no_space_after_a_dash: r"^( *)- " => "$1-", "space is missing after the dash", Undone;
    en_dash: r"^( *)- " => "$1– ", "en dash", Undone;
    dash_before_to: r"^  (  to:)" => "  - to:", "dash", Undone;
    two_couplings_on_a_line: r"- (\S+ -> \S+)$" => "- $1, $1", "a dash of its own", Undone;
    slashes_comment: "$" => " // a note", "starts with `#`", Mended;
    percent_comment: "$" => " % it's a note: read it", "starts with `#`", Mended;
    semicolon_comment: "$" => " ; note", "starts with `#`", Mended;
    dashes_comment: "$" => " -- a note", "starts with `#`", Mended;
    c_comment: "$" => " /* a note */", "starts with `#`", Mended;
    slashes_line: "^( *)" => "$1// a note\n$1", "starts with `#`", Mended;
    percent_line: "^" => "% note: read it\n", "starts with `#`", Mended;
    c_comment_lines: "^( *)" => "$1/* a note\n$1   and more */\n$1", "starts with `#`", Mended;
    semicolon_at_the_end: "$" => ";", "without `;`", Undone;
    curly_quotes: r#""([^"]*)""# => "“$1”", "curly quotes", Undone;
    quote_left_open: r#"("[^"]*)""# => "$1", "quote", Undone;
    quote_never_opened: r#""([^"]*")"# => "$1", "quote", Undone;
    bracket_left_open: r"(?: \}|\])$" => "", "never closed", Undone;
    inner_bracket_left_open: r"\]([, ])" => "$1", "bracket", Undone;
    braces_never_opened: r"\{ " => "", "never opened", Mended;
    brackets_for_braces: r"\{ ([^{}]*) \}" => "[ $1 ]", "a map belongs here", UndoneOrHarmless;
    braces_for_brackets: r"\[([^\[\]]*)\]" => "{$1}", "a list belongs here", UndoneOrHarmless;
    parentheses: r"\[([^\[\]]*)\]" => "($1)", "square brackets", Undone;
    no_comma_between_keys: r", (\w+:)" => " $1", "comma is missing", Undone;
    typographic_arrow: "->" => "→", "arrow", Undone;
    fat_arrow: "->" => "=>", "with this arrow", Undone;
    word_for_an_arrow: "->" => "to", "with this arrow", Undone;
    colon_for_an_arrow: " ->" => ":", "with this arrow", Undone;
    arrow_to_the_left: r"(\S+) -> (\S+)" => "$2 <- $1", "from its output to its input", Undone;
    url: r"(listen|peer|address): .*(127.0.0.1:50\d+)\}$" => "$1: udp://$2", "no URL", Mended;
    variable_without_braces: r"\$\{(\w+):-[^}]*\}" => "$$$1", "`${NAME}`", Mended;
    windows_path: r"(model|events|arena): (\w+\.\w+)" => r#"$1: "C:\Users\ana\$2""#, "Windows path", Mended;
}
