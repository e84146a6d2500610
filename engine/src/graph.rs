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
    /// Its ports by name, once they are too many to look through.
    port_table: Option<Box<ByName>>,
    pub removed: bool,
}

/// By name. The hash is kept so that growing reads no names.
type ByName = HashTable<(u32, u32)>;
const FEW_PORTS: usize = 16;

struct Children {
    by_name: ByName,
    /// The hash of what all their paths start with.
    path_hash: u64,
}

impl Node {
    #[inline]
    fn new(name: CompactString, parent: NodeId, path_hash: Option<u64>) -> Self {
        let children =
            path_hash.map(|path_hash| Box::new(Children { by_name: ByName::new(), path_hash }));
        Self { name, parent, ports: SmallVec::new(), children, port_table: None, removed: false }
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
    hash_on(mix(0xcbf2_9ce4_8422_2325, start), name)
}

fn hash_on(hash: u64, text: &str) -> u64 {
    text.bytes().map(|byte| byte.to_ascii_lowercase().into()).fold(hash, mix)
}

fn mix(hash: u64, next: u64) -> u64 {
    (hash ^ next).wrapping_mul(0x100_0000_01b3)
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
    pub fn new(seed: u64) -> Self {
        Self {
            nodes: vec![Node::new("top".into(), TOP, Some(hash_name(seed, "")))],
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

    /// What `hash_name` makes of the seed and the path of a model in `parent`.
    pub fn path_hash(&self, parent: NodeId, name: &str) -> u64 {
        hash_on(self.node(parent).children.as_ref().map_or(0, |it| it.path_hash), name)
    }

    /// About how many bytes it takes, with what a simulation keeps for each model.
    pub fn memory(&self) -> usize {
        let heap = |name: &CompactString| if name.is_heap_allocated() { name.len() } else { 0 };
        let nodes = self.nodes.iter().map(|it| size_of::<Node>() + 192 + heap(&it.name));
        nodes.chain(self.ports.iter().map(|it| size_of::<PortNode>() + 24 + heap(&it.name))).sum()
    }

    pub fn port_path(&self, id: PortId) -> String {
        format!("{}.{}", self.path(self.port(id).owner), self.port(id).name)
    }

    pub fn child(&self, parent: NodeId, name: &str) -> Option<NodeId> {
        let key = child_key(name);
        let is_it =
            |it: &(u32, NodeId)| it.0 == key && self.node(it.1).name.eq_ignore_ascii_case(name);
        self.node(parent).children.as_ref()?.by_name.find(spread(key), is_it).map(|it| it.1)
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
        self.namesake(owner, direction, name).filter(|id| !self.port(*id).removed)
    }

    /// The port of that name, also if it was removed.
    #[inline]
    fn namesake(&self, owner: NodeId, direction: Direction, name: &str) -> Option<PortId> {
        let is_it = |id: &PortId| {
            self.port(*id).direction == direction && self.port(*id).name.eq_ignore_ascii_case(name)
        };
        let Some(table) = &self.node(owner).port_table else {
            return self.node(owner).ports.iter().copied().find(is_it);
        };
        let key = child_key(name);
        table.find(spread(key), |it| it.0 == key && is_it(&it.1)).map(|it| it.1)
    }

    #[cold]
    fn enter_ports(&mut self, owner: NodeId) {
        let Node { ports, port_table, .. } = &mut self.nodes[owner as usize];
        let table = port_table.get_or_insert_default();
        for id in &ports[table.len()..] {
            let key = child_key(&self.ports[*id as usize].name);
            table.insert_unique(spread(key), (key, *id), |it| spread(it.0));
        }
    }

    pub fn add_node(&mut self, parent: NodeId, name: CompactString, atomic: bool) -> NodeId {
        let key = child_key(&name);
        let path_hash = (!atomic).then(|| hash_on(self.path_hash(parent, &name), "."));
        let id = store(&mut self.nodes, &mut self.free_nodes, Node::new(name, parent, path_hash));
        if let Some(siblings) = &mut self.nodes[parent as usize].children {
            siblings.by_name.insert_unique(spread(key), (key, id), |it| spread(it.0));
        }
        id
    }

    #[inline(always)]
    pub fn add_port(&mut self, port: PortNode) -> PortId {
        let owner = port.owner;
        let namesake = self.namesake(owner, port.direction, &port.name);
        if let Some(id) = namesake {
            *self.port_mut(id) = port;
            return id;
        }
        let id = store(&mut self.ports, &mut self.free_ports, port);
        self.nodes[owner as usize].ports.push(id);
        if self.node(owner).ports.len() > FEW_PORTS {
            self.enter_ports(owner);
        }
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
            siblings.by_name.retain(|it| it.1 != root);
        }
        doomed
    }

    /// Lets later models use the numbers of a removed one, so that churn does not grow the graph.
    pub fn recycle(&mut self, removed: NodeId) {
        self.free_ports.extend(self.nodes[removed as usize].ports.drain(..));
        self.nodes[removed as usize].port_table = None;
        self.free_nodes.push(removed);
    }
}
