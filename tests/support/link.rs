//! A network link on loopback that can freeze, as one through a dead firewall does.

use std::sync::Arc;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream, UnixStream};
use tokio::sync::watch;
use tokio::task::JoinSet;

pub struct Link {
    pub port: u16,
    frozen: watch::Sender<bool>,
    _relaying: JoinSet<()>,
}

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

impl Link {
    /// `far_end` is a port or the path of a Unix socket.
    pub async fn to(far_end: impl ToString) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (port, far_end) =
            (listener.local_addr().unwrap().port(), Arc::new(far_end.to_string()));
        let (frozen, state) = watch::channel(false);
        let mut relaying = JoinSet::new();
        relaying.spawn(async move {
            let mut connections = JoinSet::new();
            while let Ok((near, _)) = listener.accept().await {
                while connections.try_join_next().is_some() {}
                connections.spawn(relay(near, far_end.clone(), state.clone()));
            }
        });
        Self { port, frozen, _relaying: relaying }
    }

    /// Every connection goes silent for good, and neither end is told.
    pub fn freeze(&self) {
        self.frozen.send_replace(true);
    }

    /// New connections work again.
    pub fn thaw(&self) {
        self.frozen.send_replace(false);
    }
}

async fn relay(
    mut near: TcpStream,
    far_end: Arc<String>,
    mut frozen: watch::Receiver<bool>,
) -> std::io::Result<()> {
    near.set_nodelay(true)?;
    if *frozen.borrow_and_update() {
        return std::future::pending().await;
    }
    let mut far: Box<dyn Stream> = match far_end.parse::<u16>() {
        Ok(port) => {
            let stream = TcpStream::connect(("127.0.0.1", port)).await?;
            stream.set_nodelay(true)?;
            Box::new(stream)
        }
        Err(_) => Box::new(UnixStream::connect(&*far_end).await?),
    };
    tokio::select! {
        copied = tokio::io::copy_bidirectional(&mut near, &mut far) => return copied.map(drop),
        _ = frozen.changed() => {}
    }
    std::future::pending().await
}
