//! The flattened structure: for each port that sends, the ports that finally receive.

use crate::graph::{Direction, Graph, NodeId, PortId, PortNode, TOP};

/// Couplings that fork and join at every level multiply, so a small file can ask for very many.
const MAX_HOPS: usize = 10_000_000;

/// An atomic model's input or, where `node` is the top, the index of a top-level output.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub node: NodeId,
    pub port: PortId,
}

#[derive(Clone, Copy)]
struct Span {
    owner: NodeId,
    start: u32,
    end: u32,
}

#[derive(Default)]
pub(crate) struct Routes {
    spans: Vec<Span>,
    targets: Vec<Target>,
}

/// Whether messages start (`Output`) or end (`Input`) at this port, and do not just pass.
fn is_terminal(graph: &Graph, port: &PortNode, atomic_side: Direction) -> bool {
    if port.direction == atomic_side {
        graph.node(port.owner).is_atomic()
    } else {
        port.owner == TOP
    }
}

impl Routes {
    pub fn flatten(graph: &Graph) -> Result<Self, String> {
        let top_outputs: Vec<_> = graph.ports_of(TOP, Direction::Output).collect();
        let mut spans = Vec::with_capacity(graph.ports.len());
        let mut targets = Vec::new();
        let mut on_path = vec![false; graph.ports.len()];
        let mut path = Vec::new();
        let mut hops = 0;
        for (source, port) in (0..).zip(&graph.ports) {
            let start = targets.len() as u32;
            if !port.couplings.is_empty() && is_terminal(graph, port, Direction::Output) {
                path.push((source, port.couplings.iter()));
            }
            while let Some((from, rest)) = path.last_mut() {
                let Some(&id) = rest.next() else {
                    on_path[*from as usize] = false;
                    path.pop();
                    continue;
                };
                hops += 1;
                if hops > MAX_HOPS {
                    return Err(format!("flattening passes the limit of {MAX_HOPS} couplings"));
                }
                let next = graph.port(id);
                if is_terminal(graph, next, Direction::Input) {
                    check_types(graph, source, id)?;
                    let port = match next.owner {
                        TOP => top_outputs.partition_point(|it| *it < id) as PortId,
                        _ => id,
                    };
                    targets.push(Target { node: next.owner, port });
                } else if std::mem::replace(&mut on_path[id as usize], true) {
                    let port = graph.port_path(id);
                    return Err(format!("couplings form a circle through `{port}`"));
                } else {
                    path.push((id, next.couplings.iter()));
                }
            }
            spans.push(Span { owner: port.owner, start, end: targets.len() as u32 });
        }
        Ok(Self { spans, targets })
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.targets[..])
    }

    /// Where messages from `port` go, if it belongs to `owner`.
    #[inline]
    pub fn from(&self, owner: NodeId, port: PortId) -> Option<&[Target]> {
        let span = self.spans.get(port as usize).filter(|span| span.owner == owner)?;
        self.targets.get(span.start as usize..span.end as usize)
    }
}

fn check_types(graph: &Graph, from: PortId, to: PortId) -> Result<(), String> {
    match (&graph.port(from).value_type, &graph.port(to).value_type) {
        (Some(sent), Some(taken)) if !taken.accepts(sent) => Err(format!(
            "`{}` sends {sent}, but `{}` takes {taken}",
            graph.port_path(from),
            graph.port_path(to)
        )),
        _ => Ok(()),
    }
}
