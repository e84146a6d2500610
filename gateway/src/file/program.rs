//! `program` and `restart`.

use std::path::{Component, Path};

use devsgw_adapters::{ProgramSettings, Restart};
use devsgw_codecs::user_text::{excerpt, printable};

use super::draft::Draft;
use crate::plan::Endpoint;
use crate::yaml::{Fields, Item, Key, Shape, key};

const RESTARTS: &[&str] = &["never", "on-failure", "always"];
/// Far below what Linux allows one variable, since too long a one keeps a program from starting.
const LONGEST_TABLE: usize = 32_768;

pub const KEYS: &[Key] = &[
    key(
        "program",
        Shape::Many(&Shape::Text),
        "What `run` starts for it, as a list of words: `[python3, run.py]`.",
    ),
    key(
        "restart",
        Shape::Choice(RESTARTS),
        "When its program is started again; `never` by default.",
    ),
];

pub fn is_key(name: &str) -> bool {
    KEYS.iter().any(|key| key.name == name)
}

/// For a component that may have a link.
pub fn read(fields: &Fields<'_>, draft: &mut Draft<'_>) {
    if fields.get("simulated").is_some() {
        for key in KEYS.iter().filter_map(|key| fields.key(key.name)) {
            key.refuse("a simulated robot has no program", "remove it, or give the robot a link");
        }
        return;
    }
    let restart = fields.read("restart", |it| it.choice("restart", RESTARTS));
    let restart = [Restart::Never, Restart::OnFailure, Restart::Always][restart.unwrap_or(0)];
    let Some(item) = fields.get("program") else {
        if let Some(key) = fields.key("restart") {
            key.refuse("`restart` needs `program`", "say what to start, or remove it");
        }
        return;
    };
    let Some(words) = words(item) else { return };
    let folder = item.folder();
    for word in words.iter().filter(|word| stays_below(word)) {
        draft.name_file(&folder.join(word));
    }
    draft.component().program =
        Some(ProgramSettings { words, folder, restart, variables: Vec::new(), table: None });
}

/// Tells the current component's program its addresses and ports, so that they stand in this file alone.
pub fn add_addresses(draft: &mut Draft<'_>) {
    let component = &draft.plan.components[draft.current()];
    if component.program.is_none() {
        return;
    }
    let (mut gateway, mut own) = (Vec::new(), Vec::new());
    for addresses in draft.plan.endpoints_of(component).map(Endpoint::program_addresses) {
        gateway.extend(addresses.gateway);
        own.extend(addresses.own);
    }
    let only = |mut addresses: Vec<String>| {
        addresses.pop().filter(|last| addresses.iter().all(|it| it == last))
    };
    let name = Some(component.name.clone());
    let table = draft.plan.port_table(component).filter(|it| it.len() <= LONGEST_TABLE);
    if let Some(program) = &mut draft.component().program {
        program.table = table;
        program.variables = vec![
            ("DEVSGW_COMPONENT", name),
            ("DEVSGW_GATEWAY", only(gateway)),
            ("DEVSGW_LISTEN", only(own)),
        ];
    }
}

fn stays_below(word: &str) -> bool {
    Path::new(word).components().all(|it| matches!(it, Component::Normal(_) | Component::CurDir))
}

fn words(item: Item<'_>) -> Option<Vec<String>> {
    if let Some(line) = item.scalar().filter(|it| it.trim().contains(char::is_whitespace)) {
        return item.error_with("`program` is a list of words, and no shell splits it", cure(line));
    }
    let word = |item: Item<'_>| match item.text()? {
        text if text.contains('\0') => item.error("no program can be given a NUL character"),
        text => Some(text.to_owned()),
    };
    let words: Vec<_> = item.list().into_iter().map(word).collect::<Option<_>>()?;
    if words.first().is_none_or(|first| first.trim().is_empty()) {
        return item.error_with("`program` names nothing", "write `program: [python3, run.py]`");
    }
    if words[0].contains(' ') && !words[0].contains(['/', '\\']) {
        let message = format!("`{}` is taken as the name of one program", excerpt(&words[0]));
        item.report.warn(item.span(), message, cure(&words.join(" ")));
    }
    Some(words)
}

/// The list that does what a shell would do with `line`.
fn cure(line: &str) -> String {
    let needs_shell = line.contains(|c| "\"'\\|&;<>*?$`~(\n".contains(c));
    let words =
        if needs_shell { vec!["sh", "-c", line.trim()] } else { line.split_whitespace().collect() };
    let quoted = |word: &str| {
        let is_plain =
            word != "-" && word.chars().all(|c| c.is_alphanumeric() || "./_-=".contains(c));
        if is_plain { word.to_owned() } else { serde_json::Value::from(word).to_string() }
    };
    let list = words.into_iter().map(quoted).collect::<Vec<_>>().join(", ");
    printable(&format!("write `program: [{list}]`"))
}
