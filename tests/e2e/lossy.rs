//! A network between two gateways that loses the datagrams that a test chooses.

use std::net::{SocketAddr, UdpSocket};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

type Rule = Box<dyn FnMut(&[u8]) -> bool + Send>;

struct Traffic {
    loses: Rule,
    /// All that was sent toward the listener.
    seen: Vec<Vec<u8>>,
    lost: usize,
}

/// Stands in front of a listener, and passes its answers back.
pub struct Lossy {
    socket: Arc<UdpSocket>,
    listener: SocketAddr,
    traffic: Arc<Mutex<Traffic>>,
}

/// The kind of a native frame whose sequence number takes any number of bytes.
pub fn kind(frame: &[u8]) -> u8 {
    let sequence = frame[10..].iter().position(|byte| byte & 0x80 == 0).unwrap() + 1;
    frame[10 + sequence + 1]
}

impl Lossy {
    pub fn before(listener: &str) -> Self {
        let socket = Arc::new(UdpSocket::bind("127.0.0.1:0").unwrap());
        socket.set_read_timeout(Some(Duration::from_millis(100))).unwrap();
        let traffic =
            Arc::new(Mutex::new(Traffic { loses: Box::new(|_| false), seen: Vec::new(), lost: 0 }));
        let lossy = Self { socket: socket.clone(), listener: listener.parse().unwrap(), traffic };
        let (listener, traffic) = (lossy.listener, Arc::downgrade(&lossy.traffic));
        std::thread::spawn(move || relay(&socket, listener, &traffic));
        lossy
    }

    pub fn address(&self) -> SocketAddr {
        self.socket.local_addr().unwrap()
    }

    pub fn lose(&self, rule: impl FnMut(&[u8]) -> bool + Send + 'static) {
        self.traffic.lock().unwrap().loses = Box::new(rule);
    }

    /// Loses the next datagram of each kind but the heartbeat's.
    pub fn lose_first_of_each_kind(&self) {
        let mut kinds = vec![1];
        self.lose(move |frame| !kinds.contains(&kind(frame)) && (kinds.push(kind(frame)), true).1);
    }

    pub fn lost(&self) -> usize {
        self.traffic.lock().unwrap().lost
    }

    pub fn seen(&self) -> Vec<Vec<u8>> {
        self.traffic.lock().unwrap().seen.clone()
    }

    pub fn inject(&self, frame: &[u8]) {
        self.socket.send_to(frame, self.listener).unwrap();
    }
}

fn relay(socket: &UdpSocket, listener: SocketAddr, traffic: &Weak<Mutex<Traffic>>) {
    let (mut buffer, mut sender) = (vec![0; 65_536], None);
    while let Some(traffic) = traffic.upgrade() {
        let Ok((len, from)) = socket.recv_from(&mut buffer) else { continue };
        let (frame, mut traffic) = (&buffer[..len], traffic.lock().unwrap());
        if from == listener {
            sender.into_iter().for_each(|sender| drop(socket.send_to(frame, sender)));
            continue;
        }
        sender = Some(from);
        traffic.seen.push(frame.to_vec());
        if (traffic.loses)(frame) {
            traffic.lost += 1;
        } else {
            drop(socket.send_to(frame, listener));
        }
    }
}
