//! What a person has proved.

/// What a person has proved in this sign-in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Proof {
    pub password: bool,
    /// A passkey that checked its holder, in place of the password.
    pub passkey: bool,
    pub second_factor: bool,
}

impl Proof {
    /// Whether this is enough to sign in with. A second factor alone is not.
    pub fn is_a_sign_in(self) -> bool {
        self.password || self.passkey
    }
}
