//! A subscriber to a call's location, over UDP. It holds each NOTIFY to RFC 6665.

use std::collections::VecDeque;
use std::net::SocketAddr;

use tokio::net::UdpSocket;
use tokio::time::timeout;

use super::*;

pub struct Subscriber {
    socket: UdpSocket,
    /// Where its next SUBSCRIBE goes.
    pub gateway: SocketAddr,
    uri: String,
    id: String,
    /// With the gateway's tag, once there is a dialog.
    to: String,
    sequence: u32,
    last_notified: u32,
    early: VecDeque<(String, SocketAddr)>,
}

#[derive(Debug)]
pub struct Notification {
    pub state: String,
    pub body: String,
    pub source: SocketAddr,
}

/// A filter-set with one filter.
pub fn filter(content: &str) -> String {
    format!(
        "<filter-set xmlns='urn:ietf:params:xml:ns:simple-filter' xmlns:lf='urn:ietf:params:xml:ns:location-filter' \
         xmlns:gml='http://www.opengis.net/gml' xmlns:gs='http://www.opengis.net/pidflo/1.0'><ns-bindings>\
         <ns-binding prefix='ca' urn='urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr'/></ns-bindings>\
         <filter id='1'>{content}</filter></filter-set>"
    )
}

pub fn presence_uri(call: &Call) -> String {
    call.reach_back.as_ref().unwrap().presence_uri.clone()
}

impl Subscriber {
    pub async fn new(at: &Address, call: &Call) -> Self {
        Self {
            socket: UdpSocket::bind("127.0.0.1:0").await.unwrap(),
            gateway: sip_address(at),
            uri: presence_uri(call),
            id: uuid::Uuid::new_v4().simple().to_string(),
            to: format!("<{}>", presence_uri(call)),
            sequence: 0,
            last_notified: 0,
            early: VecDeque::new(),
        }
    }

    /// One that has subscribed with `filters`, and has had its first notification.
    pub async fn begun(at: &Address, call: &Call, filters: &str) -> Self {
        let mut subscriber = Self::new(at, call).await;
        assert_has(&subscriber.subscribe("Event: presence", filters).await, "SIP/2.0 200 ");
        assert_has(&subscriber.next().await.state, "active;expires=");
        subscriber
    }

    /// The next SUBSCRIBE, not yet sent.
    pub fn compose(&mut self, headers: &str, filters: &str) -> String {
        self.sequence += 1;
        let (Self { uri, id, to, sequence, .. }, own) = (&*self, self.socket.local_addr().unwrap());
        format!(
            "SUBSCRIBE {uri} SIP/2.0\r\nVia: SIP/2.0/UDP {own};branch=z9hG4bK{id}{sequence}\r\n\
             From: <sip:esrp@esinet.example>;tag=s\r\nTo: {to}\r\nCall-ID: {id}\r\nCSeq: {sequence} SUBSCRIBE\r\n\
             {headers}\r\nContact: <sip:esrp@{own}>\r\nContent-Type: application/simple-filter+xml\r\n\
             Content-Length: {}\r\n\r\n{filters}",
            filters.len()
        )
    }

    /// Returns the response.
    pub async fn subscribe(&mut self, headers: &str, filters: &str) -> String {
        let request = self.compose(headers, filters);
        self.ask(&request).await
    }

    pub async fn ask(&mut self, request: &str) -> String {
        self.socket.send_to(request.as_bytes(), self.gateway).await.unwrap();
        loop {
            let (message, source) = self.datagram().await;
            if message.starts_with("NOTIFY") {
                self.early.push_back((message, source));
            } else if header(&message, "CSeq") == header(request, "CSeq") {
                if message.starts_with("SIP/2.0 200") {
                    self.to = header(&message, "To");
                    assert_has(&header(&message, "Contact"), "sip:");
                }
                return message;
            }
        }
    }

    /// Accepts the next new NOTIFY.
    pub async fn next(&mut self) -> Notification {
        self.answer_next("200 OK").await
    }

    /// `status` may have more header lines after it.
    pub async fn answer_next(&mut self, status: &str) -> Notification {
        loop {
            let (notify, source) = match self.early.pop_front() {
                Some(early) => early,
                None => self.datagram().await,
            };

            // A copy is answered again. An older request is out of order (RFC 3261 section 12.2.2).
            let number: u32 =
                header(&notify, "CSeq").strip_suffix(" NOTIFY").unwrap().parse().unwrap();
            let status = if number < self.last_notified { "500 Out of Order" } else { status };
            self.socket.send_to(response_to(&notify, status).as_bytes(), source).await.unwrap();
            if number > self.last_notified {
                self.last_notified = number;
                return self.read(&notify, source);
            }
        }
    }

    fn read(&self, notify: &str, source: SocketAddr) -> Notification {
        let (head, body) = notify.split_once("\r\n\r\n").unwrap();
        assert_has(head, &format!("NOTIFY sip:esrp@{} SIP/2.0", self.socket.local_addr().unwrap()));
        assert_eq!(
            ["Call-ID", "From", "To", "Content-Length"].map(|name| header(head, name)),
            [&self.id, &self.to, "<sip:esrp@esinet.example>;tag=s", &body.len().to_string()]
        );
        assert_has(&header(head, "Event"), "presence");
        assert_has(&header(head, "Contact"), "sip:");
        assert_eq!(head.contains("Content-Type: application/pidf+xml"), !body.is_empty());
        Notification { state: header(head, "Subscription-State"), body: body.into(), source }
    }

    async fn datagram(&self) -> (String, SocketAddr) {
        let mut buffer = vec![0; 65_536];
        let (length, source) =
            timeout(PATIENCE, self.socket.recv_from(&mut buffer)).await.unwrap().unwrap();
        (String::from_utf8(buffer[..length].into()).unwrap(), source)
    }
}

impl Notification {
    pub fn position(&self) -> (f64, f64) {
        let text = element(&self.body, "pos").unwrap();
        let (lat, lon) = text.split_once(' ').unwrap();
        (lat.parse().unwrap(), lon.parse().unwrap())
    }
}
