//! A made-up caller who cannot speak, and writes. It plays the app and its border control function.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::net::UdpSocket;
use tokio::time::{Instant, sleep, timeout_at};

use super::callers::RETENTION;
use super::now;
use crate::model::chat::{Ends, Incoming, Kind, Outgoing, Transport, Way};
use crate::wire::sip::{self, Arrival, Message, Start, Status};

const OPENING: &str = "I cannot talk here. A man on this bus has collapsed.";
const ANSWERS: [&str; 4] = [
    "He is breathing, but he does not wake up.",
    "The driver is looking for a place to stop.",
    "I am staying with him.",
    "Understood, thank you.",
];
const TYPING_TIME: Duration = Duration::from_secs(1);
const HEARTBEAT_EVERY: Duration = Duration::from_secs(15);
const DOMAIN: &str = "app.example";

pub struct Writer {
    socket: UdpSocket,
    gateway: SocketAddr,
    ends: Ends,
    sent: u64,
}

impl Writer {
    /// Starts a chat from `number`, at the gateway's SIP port on loopback.
    pub async fn start(number: &str, port: u16) -> Result<Self> {
        let ends = Ends {
            chat_urn: Some(format!(
                "urn:emergency:uid:callid:{}:{DOMAIN}",
                uuid::Uuid::new_v4().simple()
            )),
            own_uri: format!("sip:{number}@{DOMAIN}"),
            caller_uri: "sip:112@esinet.example".into(),
        };
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).await?;

        let mut writer =
            Self { socket, gateway: (Ipv4Addr::LOCALHOST, port).into(), ends, sent: 0 };
        writer.send(Kind::Start, OPENING).await?;
        Ok(writer)
    }

    /// Answers each message of a call taker, until the chat is stopped or its call has expired.
    pub async fn converse(mut self) -> Result<()> {
        let leaves_at = Instant::now() + RETENTION - HEARTBEAT_EVERY;
        let mut answers = ANSWERS.into_iter().cycle();
        let mut heartbeat_at = Instant::now() + HEARTBEAT_EVERY;
        let mut last_number = None;

        while Instant::now() < leaves_at {
            let Ok(received) = timeout_at(heartbeat_at, self.receive()).await else {
                heartbeat_at += HEARTBEAT_EVERY;
                self.send(Kind::Heartbeat, "").await?;
                continue;
            };

            let Some(message) = received?.filter(|message| message.number > last_number) else {
                continue;
            };
            last_number = message.number;
            match message.kind {
                Kind::Stop => return Ok(()),
                Kind::Start | Kind::Heartbeat => {}
                Kind::Text => {
                    sleep(TYPING_TIME).await;
                    self.send(Kind::Text, answers.next().unwrap_or_default()).await?;
                }
            }
        }
        self.send(Kind::Stop, "").await
    }

    /// Loopback loses nothing, so nothing is sent twice.
    async fn send(&mut self, kind: Kind, text: &str) -> Result<()> {
        self.sent += 1;
        let outgoing =
            Outgoing { ends: self.ends.clone(), kind, number: self.sent, text: text.into() };
        let via = format!("UDP {}", self.socket.local_addr()?);

        let request = sip::write_chat(&outgoing, &sip::request_id(&outgoing, ""), &via, DOMAIN);
        self.socket.send_to(&request.context("the gateway has no SIP URI")?, self.gateway).await?;
        Ok(())
    }

    /// `None` for a response.
    async fn receive(&self) -> Result<Option<Incoming>> {
        let mut buffer = vec![0; 8192];
        let (length, source) = self.socket.recv_from(&mut buffer).await?;

        let is_request = |message: &Message| matches!(message.start, Start::Request { .. });
        let Some(request) = Message::parse(&buffer[..length]).filter(is_request) else {
            return Ok(None);
        };
        self.socket.send_to(&request.respond(Status::OK, &[], source), self.gateway).await?;

        let way = Way {
            client: String::new(),
            transport: Transport::Udp,
            source,
            listening_port: 0,
            own_address: None,
        };
        let arrival = Arrival { way, stated_uri: None, fallback_uri: String::new(), now: now() };
        Ok(sip::read_chat(&request, |_| true, arrival).map(|chat| chat.message))
    }
}
