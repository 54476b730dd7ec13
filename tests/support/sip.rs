//! A SIP client of the plainest kind.

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::UdpSocket;
use tokio::time::timeout;

use super::*;

pub struct Phone(UdpSocket);

/// A request of the voice call `id`, from caller number `caller`.
pub fn request(method: &str, id: &str, caller: u32, headers: &str, body: &str) -> String {
    format!(
        "{method} urn:service:sos SIP/2.0\r\nVia: SIP/2.0/UDP bcf.example;branch=z9hG4bK{id};rport\r\n\
         From: <sip:{}@ims.example>;tag=1\r\nTo: <urn:service:sos>\r\nCall-ID: {id}\r\nCSeq: 1 {method}\r\n\
         {headers}Content-Length: {}\r\n\r\n{body}",
        Eds::of(caller).number,
        body.len()
    )
}

pub fn invite(id: &str, caller: u32) -> String {
    request("INVITE", id, caller, "", "")
}

/// A header's value, with the escapes of a URI undone.
pub fn header(message: &str, name: &str) -> String {
    let value = message
        .lines()
        .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
        .unwrap_or_else(|| panic!("no {name} in {message}"));
    percent_encoding::percent_decode_str(value).decode_utf8_lossy().into_owned()
}

impl Phone {
    pub async fn new(at: &Address) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
        socket.connect(("127.0.0.1", at.base_port + 3)).await.unwrap();
        Self(socket)
    }

    pub async fn send(&self, message: &str) {
        self.0.send(message.as_bytes()).await.unwrap();
    }

    /// The next message that starts with `start`. Others are passed over.
    pub async fn expect(&self, start: &str) -> String {
        self.first(|message| message.starts_with(start)).await
    }

    /// Sends a request, and returns its final response.
    pub async fn ask(&self, request: &str) -> String {
        self.send(request).await;
        let id = header(request, "Call-ID");
        let sequence = header(request, "CSeq");

        self.first(|message| {
            !message.starts_with("SIP/2.0 100")
                && header(message, "Call-ID") == id
                && header(message, "CSeq") == sequence
        })
        .await
    }

    pub async fn first(&self, is_wanted: impl Fn(&str) -> bool) -> String {
        let mut buffer = vec![0; 65_536];
        let reading = async {
            loop {
                let length = self.0.recv(&mut buffer).await.unwrap();
                let message = String::from_utf8_lossy(&buffer[..length]).into_owned();
                if is_wanted(&message) {
                    return message;
                }
            }
        };
        timeout(PATIENCE, reading).await.unwrap()
    }
}

/// Sends a request over TCP or TLS, and returns its final response.
pub async fn ask_over(stream: &mut (impl AsyncRead + AsyncWrite + Unpin), request: &str) -> String {
    stream.write_all(request.as_bytes()).await.unwrap();
    let mut response = Vec::new();
    while !response.ends_with(b"\r\n\r\n") {
        response.push(timeout(PATIENCE, stream.read_u8()).await.unwrap().unwrap());
        if response.starts_with(b"SIP/2.0 100") && response.ends_with(b"\r\n\r\n") {
            response.clear();
        }
    }
    String::from_utf8(response).unwrap()
}
