//! A network link on loopback that can be cut, or freeze as one through a dead firewall does.

use std::sync::{Arc, Mutex};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream, UnixStream};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio_util::io::InspectReader;

use super::Site;

/// How much of what the far end sends is remembered.
const MAX_REMEMBERED: usize = 1024 * 1024;

pub struct Link {
    pub port: u16,
    state: watch::Sender<State>,
    answers: Arc<Mutex<Vec<u8>>>,
    _relaying: JoinSet<()>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Open,
    Frozen,
    Cut,
}

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

impl Link {
    /// `far_end` is a port or the path of a Unix socket.
    pub async fn to(far_end: impl ToString) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let port = listener.local_addr().unwrap().port();
        let far_end = Arc::new(far_end.to_string());
        let (state, states) = watch::channel(State::Open);
        let answers = Arc::<Mutex<Vec<u8>>>::default();

        let remembered = answers.clone();
        let mut relaying = JoinSet::new();
        relaying.spawn(async move {
            let mut connections = JoinSet::new();
            while let Ok((near, _)) = listener.accept().await {
                while connections.try_join_next().is_some() {}
                connections.spawn(relay(near, far_end.clone(), states.clone(), remembered.clone()));
            }
        });

        Self { port, state, answers, _relaying: relaying }
    }

    /// For a site from [`Site::new`].
    pub async fn to_database(site: &Site) -> Self {
        let url = database_of(site);
        let (_, folder) = url.query_pairs().find(|(name, _)| name == "host").unwrap();
        Self::to(format!("{folder}/.s.PGSQL.5432")).await
    }

    /// The URL of the site's database over this link.
    pub fn database_url(&self, site: &Site) -> String {
        format!("postgres://pemea@127.0.0.1:{}{}", self.port, database_of(site).path())
    }

    /// Every connection goes silent for good, and neither end is told.
    pub fn freeze(&self) {
        self.state.send_replace(State::Frozen);
    }

    /// Every connection is closed, and so is each new one.
    pub fn cut(&self) {
        self.state.send_replace(State::Cut);
    }

    /// New connections work again.
    pub fn thaw(&self) {
        self.state.send_if_modified(|state| std::mem::replace(state, State::Open) != State::Open);
    }

    /// What the far end has sent first.
    pub fn answers(&self) -> Vec<u8> {
        self.answers.lock().unwrap().clone()
    }
}

fn database_of(site: &Site) -> url::Url {
    site.database.as_ref().unwrap().parse().unwrap()
}

async fn relay(
    mut near: TcpStream,
    far_end: Arc<String>,
    mut states: watch::Receiver<State>,
    answers: Arc<Mutex<Vec<u8>>>,
) -> std::io::Result<()> {
    near.set_nodelay(true)?;
    let mut far = None;
    if *states.borrow_and_update() == State::Open {
        let (from_far, to_far) = tokio::io::split(connect(&far_end).await?);

        let remember = |bytes: &[u8]| {
            let mut answers = answers.lock().unwrap();
            if answers.len() < MAX_REMEMBERED {
                answers.extend(bytes);
            }
        };
        let far = far.insert(tokio::io::join(InspectReader::new(from_far, remember), to_far));
        tokio::select! {
            biased;
            _ = states.changed() => {}
            copied = tokio::io::copy_bidirectional(&mut near, far) => return copied.map(drop),
        }
    }

    let is_cut = *states.borrow() == State::Cut;
    if is_cut { Ok(()) } else { std::future::pending().await }
}

async fn connect(far_end: &str) -> std::io::Result<Box<dyn Stream>> {
    let Ok(port) = far_end.parse::<u16>() else {
        return Ok(Box::new(UnixStream::connect(far_end).await?));
    };
    let stream = TcpStream::connect(("127.0.0.1", port)).await?;
    stream.set_nodelay(true)?;
    Ok(Box::new(stream))
}
