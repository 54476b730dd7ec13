//! A caller's chat app, behind a border control function on UDP. It holds the gateway to the protocol.

use std::collections::{HashMap, VecDeque};
use std::net::SocketAddr;

use tokio::net::UdpSocket;
use tokio::time::timeout;

use super::*;

pub const START: u16 = 257;
pub const STOP: u16 = 258;
pub const TEXT: u16 = 259;
pub const HEARTBEAT: u16 = 260;
pub const GREETING: &str = "112 Madrid. What has happened, and where are you?";

pub struct App {
    socket: UdpSocket,
    /// Where its next message goes.
    pub gateway: SocketAddr,
    pub from: String,
    pub id: String,
    pub count: u32,
    /// The gateway's requests that came while a response was awaited.
    early: VecDeque<(String, SocketAddr)>,
    /// The Call-ID of each number that the gateway has used.
    numbers: HashMap<u64, String>,
}

/// One of the gateway's requests.
#[derive(Debug)]
pub struct Received {
    pub kind: u16,
    pub text: String,
    pub whole: String,
    /// A copy of it has come before.
    pub is_repeat: bool,
    source: SocketAddr,
}

pub fn sip_address(at: &Address) -> SocketAddr {
    ([127, 0, 0, 1], at.base_port + 3).into()
}

impl App {
    pub async fn new(at: &Address, caller: u32) -> Self {
        Self {
            socket: UdpSocket::bind("127.0.0.1:0").await.unwrap(),
            gateway: sip_address(at),
            from: format!("\"Ana\" <sip:{}@app.example>", Eds::of(caller).number),
            id: uuid::Uuid::new_v4().simple().to_string(),
            count: 0,
            early: VecDeque::new(),
            numbers: HashMap::new(),
        }
    }

    /// The next message, not yet sent. With a position, it has an undated PIDF-LO and a card.
    pub fn compose(&mut self, kind: u16, text: &str, at: Option<(f64, f64)>) -> String {
        self.count += 1;
        let Self { id, count, .. } = self;
        let headers = format!(
            "Call-Info: <urn:emergency:uid:callid:{id}:app.example>; purpose=EmergencyCallData.CallId\r\n\
             Call-Info: <urn:emergency:service:uid:msgid:{count}:app.example>; purpose=EmergencyCallData.MsgId, \
             <urn:emergency:uid:msgtype:{kind}:app.example>; purpose=EmergencyCallData.MsgType\r\n\
             Content-Type: multipart/mixed; boundary=b\r\n"
        );

        let presence = |at| {
            Eds {
                is_dated: false,
                states_expiry: false,
                comment: Some("-".into()),
                ..Eds::of(0).at(at)
            }
            .presence()
        };
        let parts = [
            at.map(|at| ("application/pidf+xml", presence(at))),
            Some(("text/plain", text.to_owned())).filter(|_| !text.is_empty()),
        ];
        let body = parts
            .into_iter()
            .flatten()
            .map(|(kind, content)| format!("--b\r\nContent-Type: {kind}\r\n\r\n{content}\r\n"));
        self.request(&headers, &(body.collect::<String>() + "--b--"))
    }

    /// A MESSAGE with a Call-ID of its own.
    pub fn request(&self, headers: &str, body: &str) -> String {
        let own = uuid::Uuid::new_v4().simple();
        format!(
            "MESSAGE sip:112@esinet.example SIP/2.0\r\nVia: SIP/2.0/UDP bcf.example;branch=z9hG4bK{own};rport\r\n\
             From: {};tag={own}\r\nTo: <sip:112@esinet.example>\r\nCall-ID: {own}\r\nCSeq: 7 MESSAGE\r\n\
             {headers}Content-Length: {}\r\n\r\n{body}",
            self.from,
            body.len()
        )
    }

    /// Sends a message that must get a 200.
    pub async fn write(&mut self, kind: u16, text: &str, at: Option<(f64, f64)>) {
        let request = self.compose(kind, text, at);
        assert_has(&self.ask(&request).await, "SIP/2.0 200 ");
    }

    pub async fn post(&self, request: &str) {
        self.socket.send_to(request.as_bytes(), self.gateway).await.unwrap();
    }

    /// Returns the response.
    pub async fn ask(&mut self, request: &str) -> String {
        self.post(request).await;
        loop {
            let (message, source) = self.datagram().await;
            if message.starts_with("MESSAGE") {
                self.early.push_back((message, source));
            } else if header(&message, "Call-ID") == header(request, "Call-ID") {
                return message;
            }
        }
    }

    /// The next copy of any request, which is not answered.
    pub async fn receive(&mut self) -> Received {
        let (whole, source) = match self.early.pop_front() {
            Some(early) => early,
            None => loop {
                let (message, source) = self.datagram().await;
                if message.starts_with("MESSAGE") {
                    break (message, source);
                }
            },
        };

        let text = whole.split_once("\r\n\r\n").unwrap().1.to_owned();
        assert_eq!(header(&whole, "Content-Length"), text.len().to_string());
        assert_has(&header(&whole, "Via"), ";branch=z9hG4bK");
        assert_has(&self.from, whole.split(' ').nth(1).unwrap());
        assert_eq!(header(&whole, "Reply-To"), "sip:112@esinet.example");

        let value = |name: &str| {
            Some(whole.split(&format!(":uid:{name}:")).nth(1)?.split(':').next()?.to_owned())
        };

        let Some(id) = value("callid") else {
            return Received { kind: TEXT, text, whole, is_repeat: false, source };
        };
        assert_eq!(id, self.id);

        let number = value("msgid").unwrap().parse().unwrap();
        let call_id = header(&whole, "Call-ID");
        assert!(
            self.numbers.keys().all(|known| *known <= number) || self.numbers.contains_key(&number),
            "{whole}"
        );
        let earlier = self.numbers.insert(number, call_id.clone());
        assert!(
            earlier.as_ref().is_none_or(|earlier| *earlier == call_id),
            "a number is used twice: {whole}"
        );

        Received {
            kind: value("msgtype").unwrap().parse().unwrap(),
            text,
            is_repeat: earlier.is_some(),
            whole,
            source,
        }
    }

    pub async fn answer(&self, request: &Received, status: &str) {
        let response = response_to(&request.whole, status);
        self.socket.send_to(response.as_bytes(), request.source).await.unwrap();
    }

    /// Accepts requests up to the next new one that is no heartbeat, and gives its type and text.
    pub async fn read(&mut self) -> (u16, String) {
        loop {
            let request = self.receive().await;
            self.answer(&request, "200 OK").await;
            if request.kind != HEARTBEAT && !request.is_repeat {
                return (request.kind, request.text);
            }
        }
    }

    async fn datagram(&self) -> (String, SocketAddr) {
        let mut buffer = vec![0; 65_536];
        let (length, source) =
            timeout(PATIENCE, self.socket.recv_from(&mut buffer)).await.unwrap().unwrap();
        (String::from_utf8(buffer[..length].into()).unwrap(), source)
    }
}

pub fn response_to(request: &str, status: &str) -> String {
    let copied = ["Via", "From", "To", "Call-ID", "CSeq"]
        .map(|name| format!("{name}: {}\r\n", header(request, name)));
    format!("SIP/2.0 {status}\r\n{}Content-Length: 0\r\n\r\n", copied.concat())
}

impl Address {
    pub async fn say(
        &self,
        name: &str,
        call: &str,
        id: &str,
        text: &str,
    ) -> Result<ChatMessage, Code> {
        let request =
            SendMessageRequest { call_id: call.into(), text: text.into(), message_id: id.into() };
        outcome(self.grpc(name).await.send_message(request).await).map(|sent| sent.message.unwrap())
    }

    pub async fn conversation(&self, call: &str) -> Vec<ChatMessage> {
        self.get("esrp", call).await.unwrap().conversation
    }

    /// What the caller has written.
    pub async fn heard(&self, call: &str) -> Vec<String> {
        let messages = self.conversation(call).await.into_iter();
        messages
            .filter(|it| it.author() == ChatAuthor::Caller && !it.text.is_empty())
            .map(|it| it.text)
            .collect()
    }

    pub async fn delivery_is(&self, call: &str, text: &str, state: DeliveryState) {
        let is_so = |message: &ChatMessage| message.text == text && message.delivery() == state;
        until(&format!("{text:?} to be {state:?}"), async || {
            self.conversation(call).await.iter().any(is_so)
        })
        .await;
    }
}
