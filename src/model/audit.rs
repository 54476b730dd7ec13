//! The words of the audit trail.

/// What a client did.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Get,
    GetOriginal,
    GetPage,
    Find,
    Dereference,
    Watch,
    Refresh,
    Invoke,
    Link,
    SignIn,
    Acknowledge,
    End,
    Transfer,
    Share,
    ReceiveMessage,
    SendMessage,
}

/// How a client came in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Interface {
    Grpc,
    Held,
    Data,
    Lost,
    Mlp,
    Sip,
    Console,
    /// No client asked: the gateway acted by its own rules.
    Rules,
}

impl Action {
    const ALL: [Self; 16] = [
        Self::Get,
        Self::GetOriginal,
        Self::GetPage,
        Self::Find,
        Self::Dereference,
        Self::Watch,
        Self::Refresh,
        Self::Invoke,
        Self::Link,
        Self::SignIn,
        Self::Acknowledge,
        Self::End,
        Self::Transfer,
        Self::Share,
        Self::ReceiveMessage,
        Self::SendMessage,
    ];

    /// Every action in the trail. Only the command line can erase.
    pub fn names() -> impl Iterator<Item = &'static str> {
        Self::ALL.into_iter().map(Self::name).chain(["erase"])
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Get => "get",
            Self::GetOriginal => "get_original",
            Self::GetPage => "get_page",
            Self::Find => "find",
            Self::Dereference => "dereference",
            Self::Watch => "watch",
            Self::Refresh => "refresh",
            Self::Invoke => "invoke",
            Self::Link => "link",
            Self::SignIn => "sign_in",
            Self::Acknowledge => "acknowledge",
            Self::End => "end",
            Self::Transfer => "transfer",
            Self::Share => "share",
            Self::ReceiveMessage => "receive_message",
            Self::SendMessage => "send_message",
        }
    }
}

impl Interface {
    pub fn name(self) -> &'static str {
        match self {
            Self::Grpc => "grpc",
            Self::Held => "held",
            Self::Data => "data",
            Self::Lost => "lost",
            Self::Mlp => "mlp",
            Self::Sip => "sip",
            Self::Console => "console",
            Self::Rules => "rules",
        }
    }
}
