//! `devsgw graph`

use clap::{Args, ValueEnum};
use devsgw_engine::Registry;

use super::common::{Files, Outcome, print};
use crate::plan::{NodeId, Plan};
use crate::runtime::{Status, brief};

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Mermaid,
    Dot,
}

#[derive(Args)]
pub struct Graph {
    #[command(flatten)]
    files: Files,
    /// The language to draw in
    #[arg(long, value_enum, default_value = "mermaid")]
    format: Format,
    /// Add what the running gateway sees: who is up, and the round trip to each node
    #[cfg(unix)]
    #[arg(long)]
    live: bool,
    #[cfg(unix)]
    #[command(flatten)]
    choice: super::remote::Choice,
}

/// What a running gateway says of a component, or of its link to another node.
fn state(status: Option<&Status>, name: &str) -> String {
    let found = status.and_then(|status| status.components.iter().find(|it| it.name == name));
    let Some(component) = found else { return String::new() };
    match (&component.down, component.figures.get("round_trip_seconds")) {
        (Some(cause), _) => format!("down: {cause}"),
        (None, Some(seconds)) => format!("up, round trip {}", brief(*seconds)),
        (None, None) => "up".to_owned(),
    }
}

impl Format {
    /// Lines of a label, with nothing left in them that the language would act on.
    fn label(self, lines: &[&str]) -> String {
        let escape = |c: char| match self {
            Self::Mermaid if "\"#&<>`|%\\".contains(c) => format!("#{};", u32::from(c)),
            Self::Dot if "\"\\".contains(c) => format!("\\{c}"),
            Self::Dot if c == '&' => "&amp;".to_owned(),
            _ if c.is_control() => " ".to_owned(),
            _ => c.to_string(),
        };
        let lines = lines
            .iter()
            .filter(|line| !line.is_empty())
            .map(|line| line.chars().map(escape).collect());
        lines.collect::<Vec<String>>().join(if matches!(self, Self::Dot) { "\\n" } else { "<br>" })
    }

    fn draw(self, plan: &Plan, status: Option<&Status>) -> String {
        let boxes = |node: Option<NodeId>| {
            let own = plan.components.iter().enumerate().filter(|(_, it)| it.node == node);
            let lines = own.map(|(index, component)| {
                let label = self.label(&[
                    &component.name,
                    &plan.describe(component),
                    &state(status, &component.name),
                ]);
                match self {
                    Self::Mermaid => format!("  c{index}[\"{label}\"]\n"),
                    Self::Dot => format!("  c{index} [label=\"{label}\"];\n"),
                }
            });
            lines.collect::<String>()
        };
        let groups = plan.network.nodes.iter_enumerated().map(|(id, node)| {
            let is_own = status.is_some_and(|it| it.node.as_ref() == Some(&node.name));
            let state = if is_own {
                "this node".into()
            } else {
                state(status, &format!("node {}", node.name))
            };
            let label = self.label(&[&format!("{} ({})", node.name, node.address), &state]);
            let (index, boxes) = (usize::from(id), boxes(Some(id)));
            match self {
                Self::Mermaid => format!("  subgraph n{index}[\"{label}\"]\n{boxes}  end\n"),
                Self::Dot => {
                    format!("  subgraph cluster_{index} {{\n  label=\"{label}\";\n{boxes}  }}\n")
                }
            }
        });
        let nodes = groups.chain([boxes(None)]);
        let edges = plan.connections().map(|(output, input, coupling)| {
            let label = self.label(&[
                &format!("{} → {}", output.port.name, input.port.name),
                &coupling.labels.join(", "),
            ]);
            let (from, to, switched) = (
                usize::from(output.component),
                usize::from(input.component),
                coupling.switch.is_some(),
            );
            match self {
                Self::Mermaid => format!(
                    "  c{from} {}|\"{label}\"| c{to}\n",
                    if switched { "-.->" } else { "-->" }
                ),
                Self::Dot => format!(
                    "  c{from} -> c{to} [label=\"{label}\"{}];\n",
                    if switched { ", style=dashed" } else { "" }
                ),
            }
        });
        let body: String = nodes.chain(edges).collect();
        match self {
            Self::Mermaid => format!("flowchart LR\n{body}"),
            Self::Dot => format!(
                "digraph gateway {{\n  rankdir=LR;\n  node [shape=box, style=rounded];\n{body}}}\n"
            ),
        }
    }
}

impl Graph {
    pub fn execute(self, registry: &Registry) -> Outcome {
        let plan = self.files.load(registry)?;
        #[cfg(unix)]
        if self.live || self.choice.is_given() {
            return print(
                self.format.draw(&plan, Some(&super::top::status(&self.choice.find()?)?)),
            );
        }
        print(self.format.draw(&plan, None))
    }
}
