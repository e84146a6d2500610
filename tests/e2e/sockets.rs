//! The far ends of links, made of plain sockets.

use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream, UdpSocket};

use crate::harness::{PATIENCE, eventually};

pub struct Udp(pub UdpSocket);

impl Udp {
    pub fn new() -> Self {
        Self::on("127.0.0.1:0")
    }

    pub fn on(address: &str) -> Self {
        let socket = UdpSocket::bind(address).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(socket)
    }

    pub fn address(&self) -> SocketAddr {
        self.0.local_addr().unwrap()
    }

    pub fn send(&self, to: &str, bytes: impl AsRef<[u8]>) {
        self.0.send_to(bytes.as_ref(), to).unwrap();
    }

    pub fn receive(&self) -> Vec<u8> {
        let mut buffer = vec![0; 65_536];
        let len = self.0.recv(&mut buffer).expect("a datagram");
        buffer[..len].to_vec()
    }

    pub fn text(&self) -> String {
        String::from_utf8(self.receive()).unwrap()
    }
}

pub struct Tcp(pub BufReader<TcpStream>);

impl Tcp {
    fn new(stream: TcpStream) -> Self {
        stream.set_nonblocking(false).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(BufReader::new(stream))
    }

    pub fn connect(address: &str) -> Self {
        Self::new(TcpStream::connect(address).unwrap())
    }

    pub fn accept(listener: &TcpListener) -> Self {
        listener.set_nonblocking(true).unwrap();
        Self::new(eventually(|| "a connection".into(), || listener.accept().ok()).0)
    }

    pub fn send(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.get_mut().write_all(bytes.as_ref()).unwrap();
    }

    /// The next line, or nothing at the end of the stream.
    pub fn line(&mut self) -> String {
        let mut line = String::new();
        match self.0.read_line(&mut line) {
            Err(error) if error.kind() != std::io::ErrorKind::ConnectionReset => {
                panic!("no line: {error}")
            }
            _ => line.trim_end().to_owned(),
        }
    }
}

/// The paper's struct.
pub fn network_msg(id: i32, value: &[u8]) -> Vec<u8> {
    [&id.to_le_bytes(), value].concat()
}

pub fn doubles(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// A file in which whatever the component `tool` says on `x` comes back to it on `y`.
pub fn echo(link_and_format: &str) -> String {
    format!(
        "components:\n  tool: {{ {link_and_format}, outputs: {{ x: i32 }}, inputs: {{ y: i32 }} }}\ncouplings: [tool.x -> tool.y]"
    )
}
