//! Cuts a TCP or TLS stream into messages (RFC 3261 section 18.3).

use super::Message;

const MAX_HEAD_BYTES: usize = 64 * 1024;
const MAX_BODY_BYTES: usize = 256 * 1024;
/// A ping is two line breaks.
const PING_BYTES: usize = 4;

#[derive(Default)]
pub struct Frames {
    buffer: Vec<u8>,
    /// How much of the buffer is known not to hold the end of a head.
    searched: usize,
    /// A head, and the length of the body that it waits for.
    pending: Option<(Message, usize)>,
}

pub enum Frame {
    Message(Message),
    /// A keep-alive, to be answered with one line break (RFC 5626 section 4.4.1).
    Ping,
    /// The stream cannot be read further. With the head of a message whose body is too large.
    Broken(Option<Message>),
}

impl Frames {
    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    pub fn is_within_a_message(&self) -> bool {
        self.pending.is_some() || !self.buffer.trim_ascii().is_empty()
    }

    /// `None` until more bytes come.
    pub fn pop(&mut self) -> Option<Frame> {
        if self.pending.is_none()
            && let Some(frame) = self.read_head()
        {
            return Some(frame);
        }

        let (head, length) = self.pending.take_if(|(_, length)| *length <= self.buffer.len())?;
        let body = self.buffer.drain(..length).collect();
        Some(Frame::Message(Message { body, ..head }))
    }

    /// Moves the next head to `pending`, if all of it has come. Returns only a ping or a break.
    fn read_head(&mut self) -> Option<Frame> {
        // Blank bytes are dropped, unless they may be the first half of a ping.
        let blank = self.buffer.len() - self.buffer.trim_ascii_start().len();
        let is_ping = blank >= PING_BYTES;
        if is_ping || blank < self.buffer.len() {
            self.buffer.drain(..blank);
        }
        if is_ping {
            self.searched = 0;
            return Some(Frame::Ping);
        }

        let Some(end) = self.end_of_head() else {
            self.searched = self.buffer.len();
            return (self.searched > MAX_HEAD_BYTES).then_some(Frame::Broken(None));
        };
        self.searched = 0;

        let Some(head) = Message::parse(self.buffer.drain(..=end).as_slice()) else {
            return Some(Frame::Broken(None));
        };
        match head.header("content-length").map_or(Ok(0), str::parse) {
            Ok(length) if length <= MAX_BODY_BYTES => {
                self.pending = Some((head, length));
                None
            }
            Ok(_) => Some(Frame::Broken(Some(head))),
            Err(_) => Some(Frame::Broken(None)),
        }
    }

    /// Where the empty line after the headers ends.
    fn end_of_head(&self) -> Option<usize> {
        let ends_head = |at: &usize| {
            matches!(self.buffer[..=*at], [.., b'\n', b'\n'] | [.., b'\n', b'\r', b'\n'])
        };
        let mut unsearched = self.searched.saturating_sub(4)..self.buffer.len();
        unsearched.find(ends_head).filter(|_| self.is_within_a_message())
    }
}
