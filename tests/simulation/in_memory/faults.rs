//! Wrong rules that the simulation must be able to catch. `gateway.rs` puts each in where it belongs.

macro_rules! faults {
    ($($fault:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Fault { $($fault,)* }

        impl Fault {
            pub const ALL: &[Self] = &[$(Self::$fault,)*];
        }
    };
}

faults! {
    RedialIsBuriedInEndedCall,
    RetryMakesSecondCall,
    UpdateLosesComment,
    UpdateLosesUri,
    One404StopsFollowing,
    RenameOrphansCalls,
    LaggingReplicaDropsUpdate,
    OldFirstFixEndsCall,
    OldFirstFixIsNeverErased,
    LoweredCapIsIgnored,
    AddressHidesPosition,
    CoarseHidesFine,
    OldGpsBesideFreshCellIsShown,
    UndatedReturnIsIgnored,
    SlowClockIsDropped,
    CallStaysWithFirstCentre,
    VoiceGoesWithoutData,
    StaleLocationBeatsInvite,
    LookUpDoesNotWaitWhenStale,
    EndingRevivesOlderCall,
    SecondAppHidesGps,
    ColleaguesAreMerged,
    AnonymousCallersAreMerged,
    MsisdnIsReadAsNational,
    UnretriedCallIsNeverStored,
    StoredCallGetsAnotherId,
    EndWithoutDatabaseIsDropped,
    NoteIsStoredTwice,
    PurgeComesBeforeNotes,
}
