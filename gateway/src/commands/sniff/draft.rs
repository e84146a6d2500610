//! A guessed component, and the gateway file that holds it.

use std::collections::HashSet;

use super::source::Source;
use super::spelling::glimpse;
use super::trial::Trial;

#[derive(Clone)]
pub struct Port {
    pub name: String,
    pub ty: String,
}

/// One entry of `sends`.
#[derive(Clone, Default)]
pub struct Layout {
    /// Comments above it.
    pub notes: Vec<String>,
    /// Its YAML, each line with a comment or an empty one.
    pub lines: Vec<(String, String)>,
    pub ports: Vec<Port>,
}

impl Layout {
    pub fn line(&mut self, yaml: impl Into<String>, comment: impl Into<String>) {
        self.lines.push((yaml.into(), comment.into()));
    }

    pub fn port(&mut self, name: &str, ty: impl Into<String>) {
        self.ports.push(Port { name: name.to_owned(), ty: ty.into() });
    }
}

#[derive(Clone, Default)]
pub struct Draft {
    /// Further keys of the component, such as `framing`, each with its comment.
    pub settings: Vec<(String, String)>,
    pub layouts: Vec<Layout>,
    /// Where the first whole frame is, if no reader could find that by itself.
    pub first_byte: usize,
}

/// Lines with their comments in one column.
fn aligned(lines: &[(String, String)]) -> Vec<String> {
    let commented = lines.iter().filter(|(_, comment)| !comment.is_empty());
    let width = commented.map(|(yaml, _)| yaml.len()).max().unwrap_or(0).min(48);
    let join = |(yaml, comment): &(String, String)| match comment.is_empty() {
        true => yaml.clone(),
        false => format!("{yaml:width$}  # {comment}"),
    };
    lines.iter().map(join).collect()
}

impl Draft {
    /// Each once, though JSON layouts share some.
    pub fn ports(&self) -> Vec<&Port> {
        let mut seen = HashSet::new();
        self.layouts.iter().flat_map(|it| &it.ports).filter(|it| seen.insert(&it.name)).collect()
    }

    /// With what `trial` read as comments.
    pub fn render(&self, source: &Source, trial: Option<&Trial>) -> String {
        let mut file = vec![
            "# A guess by `devsgw sniff`: compare it with what the sender's author says."
                .to_owned(),
        ];
        if let Some(trial) = trial {
            file.push(format!("# It {}.", trial.summary()));
            file.extend(trial.unread.iter().map(|it| format!("# Not read: {}", glimpse(it))));
        }
        file.extend(["version: 1", "components:", "  device:"].map(String::from));
        file.push(format!("    {}", source.yaml()));
        file.extend(aligned(&self.settings).iter().map(|line| format!("    {line}")));

        let ports = self.ports();
        let declare = |port: &Port| format!("      {}: {}", port.name, port.ty);
        let seen = |port: &Port| trial.map(|it| it.values_of(&port.name)).unwrap_or_default();
        file.push("    outputs:".into());
        file.extend(aligned(&ports.iter().map(|it| (declare(it), seen(it))).collect::<Vec<_>>()));
        file.push("    sends:".into());
        for layout in &self.layouts {
            file.extend(layout.notes.iter().map(|note| format!("      # {note}")));
            for (position, line) in aligned(&layout.lines).iter().enumerate() {
                file.push(format!("      {} {line}", if position == 0 { '-' } else { ' ' }));
            }
        }
        let screen = ["  screen:  # prints the values", "    stdio: {}", "    inputs:"];
        file.extend(screen.map(String::from));
        file.extend(ports.iter().map(|it| declare(it)));
        file.push("couplings:".into());
        file.extend(ports.iter().map(|it| format!("  - device.{0} -> screen.{0}", it.name)));
        file.join("\n") + "\n"
    }
}
