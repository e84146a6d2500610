//! The structure as it was declared: a tree of models, their ports, and couplings between ports.

use compact_str::CompactString;
use devsgw_codecs::Type;
use hashbrown::HashTable;
use smallvec::SmallVec;

pub(crate) type NodeId = u32;
pub(crate) type PortId = u32;

/// The outermost coupled model.
pub(crate) const TOP: NodeId = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Input,
    Output,
}

impl Direction {
    pub fn opposite(self) -> Self {
        match self {
            Self::Input => Self::Output,
            Self::Output => Self::Input,
        }
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Input => "input",
            Self::Output => "output",
        }
    }
}

pub(crate) struct Node {
    pub name: CompactString,
    pub parent: NodeId,
    pub ports: SmallVec<[PortId; 4]>,
    /// `None` for an atomic model. A table for each parent stays in the cache while it is filled.
    children: Option<Box<Children>>,
    pub removed: bool,
}

/// By name. The hash is kept so that growing reads no names.
type Children = HashTable<(u32, NodeId)>;

impl Node {
    #[inline]
    fn new(name: CompactString, parent: NodeId, atomic: bool) -> Self {
        let children = (!atomic).then(Box::default);
        Self { name, parent, ports: SmallVec::new(), children, removed: false }
    }

    pub fn is_atomic(&self) -> bool {
        self.children.is_none()
    }
}

pub(crate) struct PortNode {
    pub name: CompactString,
    pub owner: NodeId,
    pub direction: Direction,
    pub value_type: Option<Box<Type>>,
    pub couplings: SmallVec<[PortId; 4]>,
    /// A removed port keeps its number while its owner lives, which may still hold a handle.
    pub removed: bool,
}

pub(crate) struct Graph {
    pub nodes: Vec<Node>,
    pub ports: Vec<PortNode>,
    free_nodes: Vec<NodeId>,
    free_ports: Vec<PortId>,
}

/// FNV-1a without regard to case. Seeds derive from it, so it must not change between versions.
pub(crate) fn hash_name(start: u64, name: &str) -> u64 {
    let mix = |hash: u64, next: u64| (hash ^ next).wrapping_mul(0x100_0000_01b3);
    let letters = name.bytes().map(|byte| byte.to_ascii_lowercase().into());
    letters.fold(mix(0xcbf2_9ce4_8422_2325, start), mix)
}

fn child_key(name: &str) -> u32 {
    let hash = hash_name(0, name);
    (hash ^ (hash >> 32)) as u32
}

/// The table looks at both ends of a hash.
fn spread(key: u32) -> u64 {
    u64::from(key).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[inline(always)]
fn store<T>(items: &mut Vec<T>, free: &mut Vec<u32>, item: T) -> u32 {
    if let Some(id) = free.pop() {
        items[id as usize] = item;
        return id;
    }
    items.push(item);
    (items.len() - 1) as u32
}

impl Graph {
    pub fn new() -> Self {
        Self {
            nodes: vec![Node::new("top".into(), TOP, false)],
            ports: Vec::new(),
            free_nodes: Vec::new(),
            free_ports: Vec::new(),
        }
    }

    #[inline]
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }

    #[inline]
    pub fn port(&self, id: PortId) -> &PortNode {
        &self.ports[id as usize]
    }

    pub fn port_mut(&mut self, id: PortId) -> &mut PortNode {
        &mut self.ports[id as usize]
    }

    /// `id`, its parent and so on, without the top.
    pub fn lineage(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(id), |id| Some(self.node(*id).parent))
            .take_while(|id| *id != TOP)
    }

    /// As in `conveyor.engine`.
    pub fn path(&self, id: NodeId) -> String {
        let mut names: Vec<_> = self.lineage(id).map(|id| self.node(id).name.as_str()).collect();
        names.reverse();
        if id == TOP { "top".into() } else { names.join(".") }
    }

    pub fn port_path(&self, id: PortId) -> String {
        format!("{}.{}", self.path(self.port(id).owner), self.port(id).name)
    }

    pub fn child(&self, parent: NodeId, name: &str) -> Option<NodeId> {
        let key = child_key(name);
        let is_it =
            |it: &(u32, NodeId)| it.0 == key && self.node(it.1).name.eq_ignore_ascii_case(name);
        self.node(parent).children.as_ref()?.find(spread(key), is_it).map(|it| it.1)
    }

    pub fn child_names(&self, parent: NodeId) -> impl Iterator<Item = &str> {
        let children = self.nodes[1..].iter().filter(move |it| it.parent == parent && !it.removed);
        children.map(|it| it.name.as_str())
    }

    pub fn ports_of(&self, owner: NodeId, direction: Direction) -> impl Iterator<Item = PortId> {
        let wanted = move |port: &PortNode| port.direction == direction && !port.removed;
        self.node(owner).ports.iter().copied().filter(move |id| wanted(self.port(*id)))
    }

    pub fn find_port(&self, owner: NodeId, direction: Direction, name: &str) -> Option<PortId> {
        self.ports_of(owner, direction).find(|id| self.port(*id).name.eq_ignore_ascii_case(name))
    }

    pub fn add_node(&mut self, parent: NodeId, name: CompactString, atomic: bool) -> NodeId {
        let key = child_key(&name);
        let id = store(&mut self.nodes, &mut self.free_nodes, Node::new(name, parent, atomic));
        if let Some(siblings) = &mut self.nodes[parent as usize].children {
            siblings.insert_unique(spread(key), (key, id), |it| spread(it.0));
        }
        id
    }

    #[inline(always)]
    pub fn add_port(&mut self, port: PortNode) -> PortId {
        let owner = port.owner as usize;
        let namesake = self.nodes[owner].ports.iter().copied().find(|id| {
            let old = self.port(*id);
            old.removed
                && old.direction == port.direction
                && old.name.eq_ignore_ascii_case(&port.name)
        });
        if let Some(id) = namesake {
            *self.port_mut(id) = port;
            return id;
        }
        let id = store(&mut self.ports, &mut self.free_ports, port);
        self.nodes[owner].ports.push(id);
        id
    }

    /// Removes ports and every coupling that touches them.
    pub fn remove_ports(&mut self, doomed: &[PortId]) {
        for id in doomed {
            self.port_mut(*id).removed = true;
            self.port_mut(*id).couplings.clear();
        }
        for id in 0..self.ports.len() {
            let mut couplings = std::mem::take(&mut self.ports[id].couplings);
            couplings.retain(|to| !self.port(*to).removed);
            self.ports[id].couplings = couplings;
        }
    }

    /// Removes a model with all that is in it, and says which those were.
    pub fn remove_node(&mut self, root: NodeId) -> Vec<NodeId> {
        let inside =
            |id: &NodeId| !self.node(*id).removed && self.lineage(*id).any(|it| it == root);
        let doomed: Vec<_> = (1..self.nodes.len() as NodeId).filter(inside).collect();
        let ports: Vec<_> = doomed.iter().flat_map(|id| self.node(*id).ports.clone()).collect();
        self.remove_ports(&ports);
        doomed.iter().for_each(|id| self.nodes[*id as usize].removed = true);
        let parent = self.node(root).parent;
        if let Some(siblings) = &mut self.nodes[parent as usize].children {
            siblings.retain(|it| it.1 != root);
        }
        doomed
    }

    /// Lets later models use the numbers of a removed one, so that churn does not grow the graph.
    pub fn recycle(&mut self, removed: NodeId) {
        self.free_ports.extend(self.nodes[removed as usize].ports.drain(..));
        self.free_nodes.push(removed);
    }
}
