//! Positions in a kernel's own tables. Unlike ids, they mean nothing outside that kernel.

use serde::{Deserialize, Serialize};

macro_rules! table_index {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub struct $name(u32);

        impl $name {
            /// The index of a position.
            pub fn at(position: usize) -> Self {
                Self(u32::try_from(position).expect("a kernel's tables hold fewer than 2^32 entries"))
            }

            /// The position.
            #[inline(always)]
            pub fn get(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

table_index! {
    /// One of [`Slice::links`](crate::Slice::links).
    LinkIndex,
    /// One of [`Slice::pacers`](crate::Slice::pacers).
    PacerIndex,
    /// A meter, which measures one portion of a path.
    MeterIndex,
    /// An open-loop source.
    SourceIndex,
    /// A TCP flow.
    TcpFlowIndex,
    /// The sending or the receiving end of one of its sessions.
    EndIndex,
    /// A fake link for an open-loop flow.
    FakeLinkIndex,
    /// A fake link for a TCP flow.
    FakePathIndex,
    /// A place for one of a workload's transfers. Every kernel of a run gives a transfer the same one.
    SlotIndex,
    /// A radio network.
    RadioIndex,
    /// One of [`Slice::fake_links`](crate::Slice::fake_links).
    FakeSpecIndex,
}
